//! What a node keeps over a power cut: the parameters stored through 1010h, and what LSS stored.

use core::task::Poll;

use tarebus_base::{
    Progress, Ticket,
    storage::{self, Failure, Key, Saves, Writer},
};
use tarebus_device::{
    Store,
    dictionary::{Abort, Address},
};

use crate::{Application, BitRate, NodeId, parameters::Parameters, services::Services};

pub(crate) const KEY: Key = Key::Record { number: 128, name: "canopen" };
/// The stored format: four bytes (node id, bit rate index, number of RPDOs, number of TPDOs), then
/// [`Parameters::each_word`], little-endian, if a master has stored them.
const FORMAT: u8 = 1;
/// In place of a node id or a bit rate that LSS has not stored.
const NOT_STORED: u8 = 0xFE;

// The sub-indexes of 1010h and 1011h, after 1 for all.
const COMMUNICATION: u8 = 2;
const APPLICATION: u8 = 3;

#[derive(Clone, Debug, Default)]
pub(crate) struct Memory<const N: usize> {
    pub(crate) parameters: Option<Parameters<N>>,
    /// What LSS stored, which may be that the node has no id.
    pub(crate) id: Option<Option<NodeId>>,
    pub(crate) bit_rate: Option<BitRate>,
    pub(crate) saves: Saves,
}

/// A request to store, of which the node and the application may each have a part to do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Storing {
    node: Option<Ticket>,
    application: Option<Ticket>,
}

impl<const N: usize> Memory<N> {
    /// Takes over what is stored. After an error it holds nothing.
    pub(crate) fn load(&mut self, record: Option<&[u8]>) -> Result<(), Failure> {
        self.saves = Saves::default();
        let loaded = record.map(|record| self.decode(record));
        if loaded != Some(Ok(())) {
            (self.id, self.bit_rate) = (None, None);
            self.parameters = None;
        }
        loaded.unwrap_or(Ok(()))
    }

    fn decode(&mut self, record: &[u8]) -> Result<(), Failure> {
        let content = storage::decode(record, FORMAT)?;
        let (&[id, rate, receive, transmit], mut rest) =
            content.split_first_chunk().ok_or(Failure::Damaged)?;
        self.id = (id != NOT_STORED).then(|| NodeId::new(id).ok());
        self.bit_rate = BitRate::from_index(rate);
        self.parameters = None;
        if rest.is_empty() {
            return Ok(());
        }
        let parameters = self.parameters.get_or_insert_default();
        parameters.receive.resize_default(receive.into()).map_err(|_| Failure::Damaged)?;
        parameters.transmit.resize_default(transmit.into()).map_err(|_| Failure::Damaged)?;
        let mut is_short = false;
        parameters.each_word(&mut |word| match rest.split_first_chunk() {
            Some((bytes, after)) => (*word, rest) = (u32::from_le_bytes(*bytes), after),
            None => is_short = true,
        });
        let is_whole = !is_short && rest.is_empty() && parameters.node <= 127;
        is_whole.then_some(()).ok_or(Failure::Damaged)
    }

    /// Returns the record's length.
    pub(crate) fn encode(&mut self, buffer: &mut [u8]) -> usize {
        let id = self.id.map_or(NOT_STORED, |id| id.map_or(0xFF, NodeId::get));
        let rate = self.bit_rate.map_or(NOT_STORED, BitRate::index);
        let counts = |of: &Parameters<N>| (of.receive.len() as u8, of.transmit.len() as u8);
        let (receive, transmit) = self.parameters.as_ref().map_or((0, 0), counts);
        let mut writer = Writer::new(buffer, FORMAT);
        writer.put(&[id, rate, receive, transmit]);
        if let Some(parameters) = &mut self.parameters {
            parameters.each_word(&mut |word| writer.put(&word.to_le_bytes()));
        }
        writer.finish()
    }
}

impl<const N: usize> Services<N> {
    /// Carries out a write of `signature` to 1010h or 1011h.
    #[inline(never)] // It has a copy of the parameters on the stack.
    pub(crate) fn store(
        &mut self,
        at: Address,
        signature: &[u8],
        device: &mut dyn Application,
    ) -> Result<Storing, Abort> {
        let what = match (at.index, signature) {
            (0x1010, b"save") if self.memory.saves.is_open() => Store::Current,
            (0x1011, b"load") => Store::Defaults,
            _ => return Err(Abort::NotStored),
        };
        let mut storing = Storing::default();
        if at.sub != COMMUNICATION
            && let Progress::Pending(ticket) = device.store(what)?
        {
            storing.application = Some(ticket);
        }
        if at.sub != APPLICATION {
            self.memory.parameters = (what == Store::Current).then(|| self.parameters.clone());
            storing.node = self.memory.saves.request();
        }
        Ok(storing)
    }

    pub(crate) fn store_outcome(
        &self,
        storing: Storing,
        device: &dyn Application,
    ) -> Poll<Result<(), Abort>> {
        let durable =
            storing.node.map_or(Poll::Ready(true), |ticket| self.memory.saves.outcome(ticket));
        match core::task::ready!(durable) {
            true => storing
                .application
                .map_or(Poll::Ready(Ok(())), |ticket| device.store_outcome(ticket)),
            false => Poll::Ready(Err(Abort::Hardware)),
        }
    }
}
