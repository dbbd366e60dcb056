/// The memory of an EtherCAT slave controller, as its process data interface reaches it.
///
/// Registers are below 1000h and process RAM from there on. Accesses have side effects, so an
/// implementation must touch exactly the bytes that are asked for, once each, by rising address.
pub trait Controller {
    /// Why the controller could not be reached.
    type Error;

    /// Fills `data` from `address` on.
    ///
    /// Fails if the chip cannot be reached. An access that a sync manager denies is no error.
    fn read(&mut self, address: u16, data: &mut [u8]) -> Result<(), Self::Error>;

    /// Writes `data` from `address` on.
    ///
    /// Fails as [`read`](Self::read) does.
    fn write(&mut self, address: u16, data: &[u8]) -> Result<(), Self::Error>;
}

pub(crate) fn read<const N: usize, C: Controller>(
    controller: &mut C,
    address: u16,
) -> Result<[u8; N], C::Error> {
    let mut bytes = [0; N];
    controller.read(address, &mut bytes).map(|()| bytes)
}
