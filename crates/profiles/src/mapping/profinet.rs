//! A profile on PROFINET.

use tarebus_core::{Refusal, Scale, Setting};
use tarebus_device::Link;
use tarebus_profinet::{Application, RecordError};

use crate::{AddedObjects, Instrument, Point, Profile};

impl Profile {
    /// Gives each setting a PROFINET record, whose index is `first` plus the setting's number.
    pub(crate) const fn with_setting_records(mut self, first: u16) -> Self {
        self.setting_records = Some(first);
        self
    }
}

impl<S: Scale, X: AddedObjects> Instrument<S, X> {
    fn record(&self, index: u16) -> Result<(Setting, i32), RecordError> {
        let number = self.profile().setting_records.and_then(|first| index.checked_sub(first));
        let setting = number.and_then(Setting::from_number);
        setting.and_then(|it| Some((it, self.scale().setting(it)?))).ok_or(RecordError::Index)
    }
}

impl<S: Scale, X: AddedObjects> Application for Instrument<S, X> {
    fn read_record(&self, _: u8, index: u16, data: &mut [u8]) -> Result<usize, RecordError> {
        let (_, value) = self.record(index)?;
        *data.first_chunk_mut().ok_or(RecordError::Length)? = value.to_be_bytes();
        Ok(size_of_val(&value))
    }

    fn write_record(
        &mut self,
        link: Link,
        _: u8,
        index: u16,
        data: &[u8],
    ) -> Result<(), RecordError> {
        let (setting, _) = self.record(index)?;
        let value = i32::from_be_bytes(data.try_into().map_err(|_| RecordError::Length)?);
        match self.state.write(link, &Point::Setting(setting), 0, value.into()) {
            Ok(_) => Ok(()),
            Err(Refusal::Sealed) => Err(RecordError::Denied),
            Err(Refusal::Busy) => Err(RecordError::State),
            Err(_) => Err(RecordError::Value),
        }
    }
}
