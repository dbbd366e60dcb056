use core::task::Poll;

use tarebus_base::{Progress, Ticket};
use tarebus_device::{Device, Link, PortFormat};

use crate::ServerAddress;

/// The four address spaces of Modbus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Table {
    /// Bits that a master reads and writes.
    Coils,
    /// Bits that a master reads.
    DiscreteInputs,
    /// Words that a master reads.
    InputRegisters,
    /// Words that a master reads and writes.
    HoldingRegisters,
}

/// Why a request failed, as the master is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
#[repr(u8)]
pub enum Exception {
    /// Code 1.
    #[error("the device does not have this function")]
    IllegalFunction = 1,
    /// Code 2.
    #[error("the device has nothing to read or write at this address")]
    IllegalAddress = 2,
    /// Code 3.
    #[error("a count or a value is not allowed")]
    IllegalValue = 3,
    /// Code 4.
    #[error("the device failed while it carried out the request")]
    DeviceFailure = 4,
    /// Code 6.
    #[error("the device is busy")]
    Busy = 6,
}

bitflags::bitflags! {
    /// A set of Modbus functions. Bit n stands for function code n.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Functions: u64 {
        /// Function 1.
        const READ_COILS = 1 << 1;
        /// Function 2.
        const READ_DISCRETE_INPUTS = 1 << 2;
        /// Function 3.
        const READ_HOLDING_REGISTERS = 1 << 3;
        /// Function 4.
        const READ_INPUT_REGISTERS = 1 << 4;
        /// Function 5.
        const WRITE_COIL = 1 << 5;
        /// Function 6.
        const WRITE_REGISTER = 1 << 6;
        /// Function 8, of which sub-function 0, the echo, is served.
        const DIAGNOSTICS = 1 << 8;
        /// Function 15.
        const WRITE_COILS = 1 << 15;
        /// Function 16.
        const WRITE_REGISTERS = 1 << 16;
        /// Function 22.
        const MASK_WRITE_REGISTER = 1 << 22;
        /// Function 23.
        const READ_WRITE_REGISTERS = 1 << 23;
        /// Function 43, of which type 14, the device identification, is served.
        const IDENTIFICATION = 1 << 43;
    }
}

/// A device as Modbus sees it.
///
/// Each request makes one call, so a read can come from one moment and a write be checked whole.
/// Addresses are those on the wire, from 0, and a range never runs past 65,535.
/// `link` is the master session that a request belongs to.
///
/// Modbus cannot tell that a master has gone, so no engine calls [`Device::master_lost`]. If a master
/// sets outputs, note when it was last heard, and switch them off in [`Device::poll`].
pub trait Registers: Device {
    /// The functions that it answers. Others get [`Exception::IllegalFunction`].
    fn functions(&self) -> Functions {
        Functions::all()
    }

    /// The most registers that one request may cover, if fewer than Modbus allows.
    fn max_registers(&self) -> u16 {
        u16::MAX
    }

    /// The address to answer on a serial line whose host has `configured` this one.
    fn server_address(&mut self, link: Link, configured: ServerAddress) -> ServerAddress {
        let _ = link;
        configured
    }

    /// What the host is to change on its serial ports, once it has sent the reply under way.
    fn port_format(&self) -> PortFormat {
        PortFormat::default()
    }

    /// Fills `values` from the input or holding registers, starting at `first`.
    ///
    /// Fail with [`Exception::IllegalAddress`] if the range has a register that is not there.
    fn read(
        &mut self,
        link: Link,
        table: Table,
        first: u16,
        values: &mut [u16],
    ) -> Result<(), Exception>;

    /// Writes holding registers, starting at `first`: all of them, or on any error none.
    ///
    /// Fail with [`Exception::IllegalAddress`] for one that cannot be written, and with
    /// [`Exception::IllegalValue`] for a value that it cannot take.
    fn write(&mut self, link: Link, first: u16, values: &[u16]) -> Result<Progress, Exception> {
        let _ = (link, first, values);
        Err(Exception::IllegalAddress)
    }

    /// Sets those of the `count` coils or discrete inputs from `first` that are on. `bits` starts
    /// out clear, and the lowest bit of its first byte stands for `first`.
    ///
    /// Fail as [`read`](Self::read) does. The default has no bits.
    fn read_bits(
        &mut self,
        link: Link,
        table: Table,
        first: u16,
        count: u16,
        bits: &mut [u8],
    ) -> Result<(), Exception> {
        let _ = (link, table, first, count, bits);
        Err(Exception::IllegalAddress)
    }

    /// Writes `count` coils from `first`, packed as for [`read_bits`](Self::read_bits).
    ///
    /// Fail as [`write`](Self::write) does. The default has no coils.
    fn write_bits(
        &mut self,
        link: Link,
        first: u16,
        count: u16,
        bits: &[u8],
    ) -> Result<Progress, Exception> {
        let _ = (link, first, count, bits);
        Err(Exception::IllegalAddress)
    }

    /// The outcome of the write that returned this request token in [`Progress::Pending`].
    /// The reply to that write is held back until the outcome is ready.
    #[doc(alias = "request token")]
    fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Exception>> {
        let _ = ticket;
        Poll::Ready(Err(Exception::DeviceFailure))
    }
}
