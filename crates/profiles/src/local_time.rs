//! The local date and time, for the protocols that carry them.

use tarebus_core::Setting;

use crate::View;

impl View<'_> {
    /// The local date and time, some seconds after 1970.
    pub(crate) fn local_time(&self, seconds: Option<u32>) -> Option<time::UtcDateTime> {
        let ahead = 60 * i64::from(self.setting(Setting::UTC_OFFSET));
        time::UtcDateTime::from_unix_timestamp(i64::from(seconds?) + ahead).ok()
    }
}
