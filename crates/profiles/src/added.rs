//! What a builder adds to a profile's dictionary.

use tarebus_device::{Link, dictionary::Dictionary};

/// Objects that are [added](crate::Instrument::with_objects) to a profile's.
///
/// Implement [`Objects`](tarebus_device::dictionary::Objects) for the values, and this to hear
/// what becomes of their masters. Values that masters only read need no method of it.
///
/// They are not stored, whatever a master saves. Keep a parameter that must outlast a restart in
/// [`Setting::APPLICATION`](tarebus_core::Setting::APPLICATION).
pub trait AddedObjects: Dictionary {
    /// The master on `link` has gone or stopped: put the outputs that it wrote in their safe state.
    fn master_lost(&mut self, link: Link) {
        let _ = link;
    }

    /// The CANopen master on `link` has reset the node: give the objects their power-on values.
    /// By default it counts as lost.
    fn reset(&mut self, link: Link) {
        self.master_lost(link);
    }
}

/// No objects.
impl AddedObjects for () {}
