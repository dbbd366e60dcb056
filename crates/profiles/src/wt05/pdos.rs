use tarebus_canopen::{Declaration, Pdo};
use tarebus_device::dictionary::Address;

pub(super) const DECLARATION: Declaration =
    Declaration::new().minimal().with_heartbeat_millis(1000).with_transmit_pdos(&[
        tpdo(&[Address::new(0x9130, 1), Address::new(0x6150, 1), Address::new(0x2009, 1)]),
        tpdo(&[Address::new(0x9130, 2), Address::new(0x9130, 3)]),
        tpdo(&[Address::new(0x9130, 4), Address::new(0x9130, 5)]),
    ]);

const fn tpdo(entries: &'static [Address]) -> Pdo {
    Pdo::new(entries).fixed().sampled().with_types(&[0, 1, 255]).with_event_millis(100)
}
