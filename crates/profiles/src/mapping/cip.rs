//! A profile on EtherNet/IP and DeviceNet.

use tarebus_cip::{Application, Assemblies};
use tarebus_core::Scale;

use crate::{AddedObjects, Instrument, Profile};

impl Profile {
    /// Gives its image these assembly instances on EtherNet/IP and DeviceNet.
    #[must_use]
    pub const fn with_assemblies(mut self, assemblies: Assemblies) -> Self {
        self.assemblies = assemblies;
        self
    }
}

impl<S: Scale, X: AddedObjects> Application for Instrument<S, X> {
    fn assemblies(&self) -> Assemblies {
        self.profile().assemblies
    }
}
