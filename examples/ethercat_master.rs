//! A complete EtherCAT master, with ethercrab, that reads a scale with the standard profile.
//!
//! ```sh
//! cargo build --release --workspace --bins --examples
//! tests/helpers/with-veth sh -c 'target/release/tarebus run --ethercat ec1 --load 12.5 &
//!     sleep 1; target/release/examples/ethercat_master ec0; kill $!'
//! ```

use std::time::Duration;

use ethercrab::{
    MainDevice, MainDeviceConfig, PduStorage, Timeouts,
    std::{ethercat_now, tx_rx_task},
};
use tarebus::{
    Decimal,
    profiles::{
        ByteOrder,
        standard::{Inputs, StatusWord},
    },
};

static FRAMES: PduStorage<16, { PduStorage::element_size(1100) }> = PduStorage::new();

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let interface = std::env::args().nth(1).ok_or("name the network interface")?;
    let (tx, rx, frames) = FRAMES.try_split().map_err(|()| "the frames are in use")?;
    tokio::spawn(tx_rx_task(&interface, tx, rx)?);
    let second = Duration::from_secs(1);
    let timeouts =
        Timeouts { pdu: second, eeprom: second, mailbox_echo: second, ..Timeouts::default() };
    let config = MainDeviceConfig { dc_static_sync_iterations: 10, ..MainDeviceConfig::default() };
    let master = MainDevice::new(frames, timeouts, config);

    let group = master.init_single_group::<8, 256>(ethercat_now).await?;
    let decimals: u8 = group.subdevice(&master, 0)?.sdo_read(0x6132, 1).await?;
    let group = group.into_op(&master).await?;

    let mut cycle = tokio::time::interval(Duration::from_millis(5));
    loop {
        cycle.tick().await;
        group.tx_rx(&master).await?;
        let bytes = group.subdevice(&master, 0)?.inputs_raw()[..].try_into();
        let bytes = bytes.map_err(|_| "this is not the standard profile")?;
        let image = Inputs::from_bytes(&bytes, ByteOrder::Little);
        if image.status.contains(StatusWord::VALID | StatusWord::STABLE) {
            println!("{}", Decimal::new(image.net.into(), decimals));
            break;
        }
    }
    group.into_safe_op(&master).await?;
    Ok(())
}
