//! Reading and writing records: the envelope, and who has which index.

mod maintenance;
mod standard;

use core::mem::offset_of;

use tarebus_base::Ticket;
use tarebus_support::{Reader, Writer};
use zerocopy::IntoBytes;

use crate::{
    Application, RecordError, Refusal,
    block::{self, RESPONSE},
    context::Operation,
    device::Node,
    relation::Relation,
    rpc::{MAX_BLOCKS, Uuid},
    slots::{INTERFACE, PORT, Place, Submodule},
    status::Outcome,
    wire::{
        self,
        blocks::{BlockHeader, RecordHeader},
    },
};

const WRITE: u16 = 0x0008;
const READ: u16 = 0x0009;
const HEAD: usize = size_of::<BlockHeader>() + size_of::<RecordHeader>();
/// Where the status is in the head of a write's response.
pub(crate) const WRITE_STATUS: usize =
    size_of::<BlockHeader>() + offset_of!(RecordHeader, pnio_status);

/// Below this, indexes are the application's.
const STANDARD: u16 = 0x8000;
const PORT_CHECK: u16 = 0x802B;
const INTERFACE_ADJUST: u16 = 0x8071;
const MULTIPLE: u16 = 0xE040;

/// What says which record is meant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Head {
    sequence: u16,
    pub(crate) uuid: Uuid,
    api: u32,
    place: Place,
    index: u16,
    length: usize,
}

impl Head {
    pub(crate) fn parse(blocks: &mut Reader<'_>, is_write: bool) -> Outcome<Self> {
        let kind = if is_write { WRITE } else { READ };
        let (_, mut it) =
            block::take(blocks).filter(|it| it.0 == kind).ok_or(Refusal::UNKNOWN_BLOCK)?;
        let header: RecordHeader = wire::take(&mut it).ok_or(Refusal::ARGUMENTS)?;
        Ok(Self {
            sequence: header.seq_number.get(),
            uuid: header.ar_uuid,
            api: header.api.get(),
            place: (header.slot_number.get(), header.subslot_number.get()),
            index: header.index.get(),
            length: header.record_data_length.get().try_into().or(Err(Refusal::ARGUMENTS))?,
        })
    }

    fn put_response(&self, kind: u16, (length, status): (usize, u32), answer: &mut Writer<'_>) {
        let header = RecordHeader {
            seq_number: self.sequence.into(),
            ar_uuid: self.uuid,
            api: self.api.into(),
            slot_number: self.place.0.into(),
            subslot_number: self.place.1.into(),
            index: self.index.into(),
            record_data_length: (length as u32).into(),
            pnio_status: status.into(),
            ..RecordHeader::default()
        };
        block::put(answer, kind | RESPONSE, |it| _ = it.bytes(header.as_bytes()));
    }
}

pub(crate) struct Records<'a> {
    pub(crate) node: &'a mut Node,
    pub(crate) relation: Option<&'a Relation>,
    pub(crate) device: &'a mut dyn Application,
    /// The request token of a save that the answer must wait for.
    pub(crate) token: &'a mut Option<Ticket>,
}

impl Records<'_> {
    fn submodule(&self, head: &Head) -> Outcome<Submodule> {
        if head.api != 0 {
            return Err(Refusal::NO_API);
        }
        self.node.slots.get(head.place).copied().ok_or(Refusal::NO_SLOT)
    }

    /// A record that is longer than the reader wants is cut short.
    pub(crate) fn read(&self, head: Head, answer: &mut Writer<'_>) -> Outcome {
        let mut buffer = [0; MAX_BLOCKS - HEAD];
        let length = match head.index {
            ..STANDARD => self.submodule(&head).and_then(|submodule| {
                let module = submodule.module().ok_or(RecordError::Index)?;
                Ok(self.device.read_record(module, head.index, &mut buffer)?)
            }),
            _ => {
                let mut data = Writer::big(&mut buffer);
                self.read_standard(&head, &mut data).map(|()| data.position())
            }
        };
        let data = buffer.get(..length.unwrap_or(0).min(head.length)).unwrap_or_default();
        head.put_response(READ, (data.len(), 0), answer);
        answer.bytes(data);
        length.map(drop)
    }

    pub(crate) fn write(
        &mut self,
        head: Head,
        mut rest: Reader<'_>,
        answer: &mut Writer<'_>,
    ) -> Outcome {
        let data = rest.part(head.length).ok_or(Refusal::ARGUMENTS)?;
        let status =
            |outcome: Outcome| outcome.err().map_or(0, |it| it.status(Operation::Write.code()));
        if head.index != MULTIPLE {
            let outcome = self.write_one(&head, data.rest());
            head.put_response(WRITE, (head.length, status(outcome)), answer);
            return outcome;
        }
        // Before the first write acts, every write must be whole and all the answers must fit.
        let count = parts(data).try_fold(0, |count, part| part.map(|_| count + 1))?;
        if (1 + count) * HEAD > MAX_BLOCKS {
            return Err(Refusal::ARGUMENTS);
        }
        let (start, mut first_failure) = (answer.position(), Ok(()));
        answer.zeros(HEAD);
        for (head, data) in parts(data).map_while(Result::ok) {
            let outcome = self.write_one(&head, data);
            head.put_response(WRITE, (0, status(outcome)), answer);
            first_failure = first_failure.and(outcome);
        }
        head.put_response(WRITE, (0, status(first_failure)), &mut answer.at(start));
        first_failure
    }

    fn write_one(&mut self, head: &Head, data: &[u8]) -> Outcome {
        let submodule = self.submodule(head)?;
        match (head.index, submodule.module()) {
            (..STANDARD, Some(module)) => Ok(self.device.write_record(
                self.node.config.master_session,
                module,
                head.index,
                data,
            )?),
            // It chooses between two forms of the names in LLDP. Ours can be read as either.
            (INTERFACE_ADJUST, _) if head.place == INTERFACE => Ok(()),
            // The neighbour that a project's topology expects. It is not checked.
            (PORT_CHECK, _) if head.place == PORT => Ok(()),
            (index, _) => {
                maintenance::write(index, data, &mut self.node.memory.tags)?;
                *self.token = self.node.memory.saves.request();
                Ok(())
            }
        }
    }
}

/// The single writes in a multiple write.
fn parts(mut data: Reader<'_>) -> impl Iterator<Item = Outcome<(Head, &[u8])>> {
    core::iter::from_fn(move || {
        (!data.is_empty()).then(|| {
            let head = Head::parse(&mut data, true)?;
            let content = data.take(head.length).ok_or(Refusal::ARGUMENTS)?;
            data.take((head.length.wrapping_neg() % 4).min(data.rest().len()));
            Ok((head, content))
        })
    })
}
