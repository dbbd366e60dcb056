//! The dictionary as CoE sees it: the stack's objects and the application's, singly or whole.

use core::task::Poll;

use heapless::VecView;
use tarebus_base::{Progress, Ticket};
use tarebus_device::{
    Store,
    dictionary::{self, Abort, Address, Data, Description, Dictionary, Direction, Entry, Shape},
};

use crate::{
    Application,
    objects::{Own, pdo_index},
};

pub(crate) struct Target<'a> {
    pub(crate) own: &'a mut Own,
    pub(crate) device: &'a mut dyn Application,
}

impl Target<'_> {
    pub(super) fn owner(&self, index: u16) -> &dyn Dictionary {
        if self.own.contains(index) { self.own } else { self.device }
    }

    pub(super) fn objects(&self) -> impl Iterator<Item = Description> {
        tarebus_support::merged(&*self.own, &*self.device)
    }

    pub(super) fn describe(&self, index: u16) -> Result<Description, Abort> {
        self.owner(index)
            .object_from(index)
            .filter(|object| object.index == index)
            .ok_or(Abort::NoObject)
    }

    pub(super) fn entries(&self, index: u16) -> impl Iterator<Item = (Address, Entry)> {
        dictionary::entries(self.owner(index), index)
    }

    pub(super) fn read(&self, at: Address) -> Result<Data<'_>, Abort> {
        self.owner(at.index).read(self.own.config.master_session, at)
    }

    pub(super) fn write(&mut self, at: Address, data: &[u8]) -> Result<Progress, Abort> {
        let written = self.write_part(at, data)?;
        Ok(self.device.finish_writes(self.own.config.master_session)?.or(written))
    }

    fn write_part(&mut self, at: Address, data: &[u8]) -> Result<Progress, Abort> {
        let master_session = self.own.config.master_session;
        if !self.own.contains(at.index) {
            return self.device.write(master_session, at, data);
        }
        let value: u32 = self.own.entry(at)?.accept(data)?.integer()?;
        let mapping = [Direction::Receive, Direction::Transmit]
            .into_iter()
            .find(|&direction| at.index == pdo_index(direction) + 1);
        match (at.index, data, mapping) {
            (0x1010, b"save", _) => return self.device.store(Store::Current),
            (0x1011, b"load", _) => return self.device.store(Store::Defaults),
            (0x1010 | 0x1011, ..) => return Err(Abort::NotStored),
            (.., Some(direction)) if at.sub != 0 && value != 0 => {
                self.check_mappable(value, direction)?
            }
            _ => {}
        }
        self.own.write(master_session, at, data)
    }

    /// Whole entries can be mapped, and index 0 as padding of whole bytes.
    fn check_mappable(&self, word: u32, direction: Direction) -> Result<(), Abort> {
        let (at, bits) = Address::from_mapping(word);
        let fits = at == Address::default() && bits % 8 == 0 || {
            let entry = self.owner(at.index).entry(at)?;
            entry.direction() == Some(direction)
                && entry.data_type().size().map(|size| 8 * size) == Some(bits.into())
        };
        fits.then_some(()).ok_or(Abort::NotMappable)
    }

    pub(super) fn outcome(&self, at: Address, token: Ticket) -> Poll<Result<(), Abort>> {
        if self.own.contains(at.index) {
            self.device.store_outcome(token)
        } else {
            self.device.write_outcome(at, token)
        }
    }

    /// The value of sub-index 0, if the object can be accessed as a whole from `at`.
    fn count(&self, at: Address) -> Result<u8, Abort> {
        let is_plain = self.entries(at.index).all(|(_, entry)| entry.data_type().size().is_some());
        if self.describe(at.index)?.shape == Shape::Variable || at.sub > 1 || !is_plain {
            return Err(Abort::NoCompleteAccess);
        }
        self.read(Address::new(at.index, 0))?.first().copied().ok_or(Abort::General)
    }

    /// Complete access. Sub-index 0 takes 16 bits, and entries that cannot be read are zeros.
    pub(super) fn read_whole(&self, at: Address, buffer: &mut VecView<u8>) -> Result<(), Abort> {
        let count = self.count(at)?;
        for (each, entry) in
            self.entries(at.index).filter(|(each, _)| (at.sub..=count).contains(&each.sub))
        {
            let size = if each.sub == 0 { 2 } else { entry.data_type().size().unwrap_or(0) };
            let data = self.read(each).ok();
            for byte in data
                .as_deref()
                .unwrap_or_default()
                .iter()
                .copied()
                .chain(core::iter::repeat(0))
                .take(size)
            {
                buffer.push(byte).map_err(|_| Abort::NoCompleteAccess)?;
            }
        }
        Ok(())
    }

    /// Complete access. Read-only entries are skipped, and all others checked before any is written.
    pub(super) fn write_whole(&mut self, at: Address, data: &[u8]) -> Result<Progress, Abort> {
        let (first, present) = (Address::new(at.index, 0), self.count(at)?);
        if !self.entries(at.index).any(|(_, entry)| entry.access().is_writable()) {
            return Err(Abort::ReadOnly);
        }
        let (count, values) = match (at.sub, data) {
            (0, [count, _, values @ ..]) => (*count, values),
            (0, _) => return Err(Abort::TooShort),
            _ => (present, data),
        };
        let is_list = self.owner(at.index).entry(first)?.access().is_writable();
        let _ = self.for_each_writable(at.index, count, values, |_, _, entry, value| {
            entry.accept(value).map(|_| Progress::Done)
        })?;

        let before = self.own.clone();
        let mut attempt = || {
            let mut progress = if is_list { self.write_part(first, &[0])? } else { Progress::Done };
            let write = |target: &mut Self, each, _, value: &[u8]| target.write_part(each, value);
            progress = self.for_each_writable(at.index, count, values, write)?.or(progress);
            if is_list {
                progress = self.write_part(first, &[count])?.or(progress);
            }
            Ok(self.device.finish_writes(self.own.config.master_session)?.or(progress))
        };
        attempt().inspect_err(|_| *self.own = before)
    }

    /// Deals `values` out to an object's entries from sub-index 1, and visits the writable ones.
    fn for_each_writable(
        &mut self,
        index: u16,
        count: u8,
        mut values: &[u8],
        visit: impl Fn(&mut Self, Address, Entry, &[u8]) -> Result<Progress, Abort>,
    ) -> Result<Progress, Abort> {
        let mut progress = Progress::Done;
        for at in (1..=u8::MAX).map(|sub| Address::new(index, sub)) {
            let Ok(entry) = self.owner(index).entry(at) else { continue };
            // A list may come with its unused entries, or without.
            if values.is_empty() && at.sub > count {
                break;
            }
            let value =
                values.split_off(..entry.data_type().size().unwrap_or(0)).ok_or(Abort::TooShort)?;
            if entry.access().is_writable() {
                progress = visit(self, at, entry, value)?.or(progress);
            }
        }
        if values.is_empty() { Ok(progress) } else { Err(Abort::TooLong) }
    }
}
