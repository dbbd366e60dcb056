//! The exchange registers, as the batching commands read and fill them.

use tarebus_core::{
    Refusal, Setting,
    batching::{Batching, FORMULAS, STEPS, Step},
};

use crate::View;

/// Registers 40051 to 40060, and the batching that they are about.
pub(super) struct Sheet<'a> {
    pub(super) view: View<'a>,
    pub(super) batching: &'a Batching,
    pub(super) words: [u16; 10],
}

impl<'a> Sheet<'a> {
    pub(super) fn new(view: View<'a>) -> Result<Self, Refusal> {
        let (mut words, quantity) = (view.session.words.held, view.session.words.answer);
        [words[0], words[1]] = [(quantity >> 16) as u16, quantity as u16];
        let batching =
            view.scale().batching().filter(|_| view.setting(Setting::BATCH_PROGRAM) != 0);
        Ok(Self { view, batching: batching.ok_or(Refusal::Unsupported)?, words })
    }

    pub(super) fn word(&self, register: usize) -> u16 {
        self.words.get(register - 40051).copied().unwrap_or(0)
    }

    pub(super) fn long(&self, register: usize) -> i32 {
        i32::from(self.word(register)) << 16 | i32::from(self.word(register + 1))
    }

    pub(super) fn put(&mut self, register: usize, words: &[u16]) {
        self.words.iter_mut().skip(register - 40051).zip(words).for_each(|(to, from)| *to = *from);
    }

    /// Values of 32 bits. One that does not fit is refused.
    pub(super) fn put_longs<const N: usize>(
        &mut self,
        register: usize,
        values: [i64; N],
    ) -> Result<(), Refusal> {
        for (register, value) in (register..).step_by(2).zip(values) {
            let value = u32::try_from(value).map_err(|_| Refusal::OutOfRange)?;
            self.put(register, &[(value >> 16) as u16, value as u16]);
        }
        Ok(())
    }

    /// A number from 1 to `highest`.
    pub(super) fn number(&self, register: usize, highest: usize) -> Result<u8, Refusal> {
        let number = self.word(register);
        (1..=highest).contains(&number.into()).then_some(number as u8).ok_or(Refusal::OutOfRange)
    }

    pub(super) fn product(&self, register: usize) -> Result<u8, Refusal> {
        self.number(register, self.view.setting(Setting::PRODUCTS) as usize)
    }

    pub(super) fn has_products(&self) -> bool {
        self.view.setting(Setting::PRODUCTS) > 1
    }

    /// The formula and the position in it, and what is stored there.
    pub(super) fn step(&self) -> Result<(u8, u8, Step), Refusal> {
        let formula = self.number(40055, FORMULAS)?;
        let position = match (self.has_products(), self.view.setting(Setting::BATCH_STEPS) != 0) {
            (false, _) => self.number(40053, 2).map(|_| 1)?,
            (true, true) => self.number(40054, STEPS)?,
            (true, false) if [1, self.word(40053)].contains(&self.word(40054)) => {
                self.product(40053)?
            }
            (true, false) => return Err(Refusal::OutOfRange),
        };
        let stored = self.batching.step(formula, position, self.view.reading().division());
        Ok((formula, position, stored.unwrap_or_default()))
    }

    pub(super) fn means_preset(&self) -> bool {
        !self.has_products() && self.word(40053) == 2
    }
}
