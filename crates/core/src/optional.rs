//! The optional features of a weigher. One that is not built takes no memory, and the compiler
//! drops the code behind it, so nothing else has to ask for a feature.

use crate::Refusal;

// How many of each there are: one or none.
pub(crate) const ANALOG: usize = cfg!(feature = "analog") as usize;
pub(crate) const APPLICATION: usize = cfg!(feature = "application") as usize;
pub(crate) const BATCHING: usize = cfg!(feature = "batching") as usize;
pub(crate) const CORNERS: usize = cfg!(feature = "corners") as usize;
pub(crate) const LEGAL: usize = cfg!(feature = "legal") as usize;
pub(crate) const PRESETS: usize = cfg!(feature = "presets") as usize;
pub(crate) const RECORDS: usize = cfg!(feature = "records") as usize;
pub(crate) const SHOCKS: usize = cfg!(feature = "shocks") as usize;
pub(crate) const SWITCHING: usize = cfg!(feature = "switching") as usize;

#[derive(Clone, Debug)]
pub(crate) struct Optional<T, const N: usize>([T; N]);

impl<T: Default, const N: usize> Default for Optional<T, N> {
    fn default() -> Self {
        Self(core::array::from_fn(|_| T::default()))
    }
}

impl<T, const N: usize> Optional<T, N> {
    #[inline(always)]
    pub(crate) fn get(&self) -> Option<&T> {
        self.0.first()
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self) -> Option<&mut T> {
        self.0.first_mut()
    }

    /// The feature, for a command that needs it.
    #[inline(always)]
    pub(crate) fn need(&mut self) -> Result<&mut T, Refusal> {
        self.get_mut().ok_or(Refusal::Unsupported)
    }
}
