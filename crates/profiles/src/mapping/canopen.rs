//! A profile on CANopen.

use tarebus_canopen::{Application, Declaration};
use tarebus_core::Scale;
use tarebus_device::Link;

use crate::{AddedObjects, Instrument, Profile};

impl Profile {
    /// Puts its [objects](Self::with_objects) on CANopen, with these PDOs.
    #[must_use]
    pub const fn with_canopen(mut self, declaration: &'static Declaration) -> Self {
        self.canopen = Some(declaration);
        self
    }

    /// Whether it is on CANopen.
    pub const fn has_canopen(&self) -> bool {
        self.canopen.is_some()
    }
}

impl<S: Scale, X: AddedObjects> Application for Instrument<S, X> {
    fn declaration(&self) -> &'static Declaration {
        self.profile().canopen.unwrap_or(const { &Declaration::new() })
    }

    fn event_count(&self) -> Option<u32> {
        Some(self.state.news.event_count())
    }

    fn is_steady(&self, index: u16) -> bool {
        self.profile().objects.steady.contains(&index)
    }

    fn reset(&mut self, link: Link) {
        self.state.reset(link);
        self.objects.reset(link);
    }
}
