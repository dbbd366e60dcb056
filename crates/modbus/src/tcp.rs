use heapless::Vec;
use tarebus_base::Instant;
use tarebus_device::Link;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, big_endian::U16};

use crate::{MAX_PDU, NotModbus, Refusal, Registers, Server, reply::Reply};

/// The MBAP header.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Header {
    transaction: U16,
    protocol: U16,
    /// The bytes of the unit id and the PDU together.
    length: U16,
    unit: u8,
}

const HEADER: usize = size_of::<Header>();

/// Modbus TCP, for one connection. Every unit id is answered, as the address is the IP address.
#[derive(Clone, Debug)]
pub struct Tcp {
    master_session: Link,
    request: Vec<u8, { HEADER + MAX_PDU }>,
    reply: Reply<{ HEADER + MAX_PDU }>,
}

impl Tcp {
    /// The server for a new connection.
    pub fn new() -> Self {
        Self { master_session: Link::MODBUS, request: Vec::new(), reply: Reply::default() }
    }

    /// Gives this bus another master session than [`Link::MODBUS`].
    #[doc(alias = "master session")]
    #[must_use]
    pub fn with_link(self, link: Link) -> Self {
        Self { master_session: link, ..self }
    }

    /// Answers every function that writes with [`IllegalFunction`](crate::Exception::IllegalFunction).
    #[must_use]
    pub fn read_only(mut self) -> Self {
        self.reply.refuses_writes = true;
        self
    }

    /// How long the request is, as far as can be told from what has come.
    fn expected(&self) -> Result<usize, NotModbus> {
        let Ok((header, _)) = Header::ref_from_prefix(&self.request) else { return Ok(HEADER) };
        match usize::from(header.length.get()).checked_sub(1) {
            Some(pdu @ 1..=MAX_PDU) if header.protocol.get() == 0 => Ok(HEADER + pdu),
            _ => Err(NotModbus),
        }
    }
}

impl Default for Tcp {
    fn default() -> Self {
        Self::new()
    }
}

impl Server for Tcp {
    fn receive(
        &mut self,
        _: Instant,
        bytes: &[u8],
        device: &mut impl Registers,
    ) -> Result<usize, NotModbus> {
        let mut rest = bytes;
        while !self.reply.is_waiting() && !rest.is_empty() {
            let missing = self.expected()?.saturating_sub(self.request.len());
            let piece = rest.split_off(..missing.min(rest.len())).unwrap_or_default();
            self.request.extend_from_slice(piece).map_err(|_| NotModbus)?;
            if self.request.len() == self.expected()?
                && let Some((header, pdu)) = self.request.split_at_checked(HEADER)
            {
                self.reply.prepare(header, pdu, self.master_session, device);
                self.request.clear();
            }
        }
        Ok(bytes.len() - rest.len())
    }

    fn poll(&mut self, _: Instant, device: &mut impl Registers) -> Option<&[u8]> {
        self.reply.take(device).then_some(())?;
        let (header, pdu) = Header::mut_from_prefix(&mut self.reply.bytes).ok()?;
        header.length.set(pdu.len() as u16 + 1);
        Some(&self.reply.bytes)
    }

    fn poll_at(&self) -> Instant {
        if self.reply.is_ready() { Instant::ZERO } else { Instant::NEVER }
    }

    fn is_deferred(&self) -> bool {
        self.reply.is_deferred()
    }

    fn take_refusal(&mut self) -> Option<Refusal> {
        self.reply.take_refusal()
    }
}
