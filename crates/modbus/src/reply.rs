//! A reply from when its request is carried out until it may be sent.

use core::task::Poll;

use heapless::{Vec, VecView};
use tarebus_base::{Progress, Ticket};
use tarebus_device::Link;

use crate::{Exception, Refusal, Registers, request};

/// `N` has room for a framing's header, the longest PDU and the framing's trailer.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reply<const N: usize> {
    pub(crate) bytes: Vec<u8, N>,
    pub(crate) refuses_writes: bool,
    /// Where the PDU starts.
    start: usize,
    state: State,
    /// The start of the request's data, to tell what was refused.
    head: [u8; 4],
    refused: Option<(u8, Exception)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum State {
    /// There is no reply. The bytes are those last sent.
    #[default]
    Sent,
    Deferred(Ticket),
    Ready,
}

impl<const N: usize> Reply<N> {
    /// Carries out the request `pdu`, and keeps its reply behind `header`.
    pub(crate) fn prepare(
        &mut self,
        header: &[u8],
        pdu: &[u8],
        master_session: Link,
        device: &mut dyn Registers,
    ) {
        let Some((&function, data)) = pdu.split_first() else { return };
        self.bytes.clear();
        self.start = header.len();
        (self.head, self.refused) = (data.first_chunk().copied().unwrap_or_default(), None);
        let result = append(&mut self.bytes, header)
            .and_then(|()| append(&mut self.bytes, &[function]))
            .and_then(|()| match self.refuses_writes && !request::only_reads(function) {
                true => Err(Exception::IllegalFunction),
                false => request::execute(function, data, master_session, device, &mut self.bytes),
            });
        self.state = State::Ready;
        match result {
            Ok(Progress::Done) => {}
            Ok(Progress::Pending(token)) => self.state = State::Deferred(token),
            Err(exception) => self.fail(exception),
        }
    }

    fn fail(&mut self, exception: Exception) {
        let function = self.bytes.get(self.start).copied().unwrap_or(0);
        self.bytes.truncate(self.start);
        append(&mut self.bytes, &[function | 0x80, exception as u8]).ok();
        self.refused = Some((function, exception));
    }

    pub(crate) fn take_refusal(&mut self) -> Option<Refusal> {
        let ((function, exception), [a, b, c, d]) = (self.refused.take()?, self.head);
        Some(Refusal { function, words: [[a, b], [c, d]].map(u16::from_be_bytes), exception })
    }

    /// Whether the reply is complete. It then counts as sent.
    pub(crate) fn take(&mut self, device: &dyn Registers) -> bool {
        match self.state {
            State::Sent => return false,
            State::Ready => {}
            State::Deferred(token) => match device.outcome(token) {
                Poll::Pending => return false,
                Poll::Ready(Ok(())) => {}
                Poll::Ready(Err(exception)) => self.fail(exception),
            },
        }
        self.state = State::Sent;
        true
    }

    pub(crate) fn discard(&mut self) {
        self.state = State::Sent;
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.state != State::Sent
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.state == State::Ready
    }

    pub(crate) fn is_deferred(&self) -> bool {
        matches!(self.state, State::Deferred(_))
    }
}

/// Counts are checked against the protocol's limits first, so every reply fits.
pub(crate) fn append(reply: &mut VecView<u8>, bytes: &[u8]) -> Result<(), Exception> {
    reply.extend_from_slice(bytes).map_err(|_| Exception::DeviceFailure)
}
