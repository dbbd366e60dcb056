//! Writing a point that stands for settings.

use heapless::Vec;
use tarebus_base::shift_in;
use tarebus_core::{Refusal, Setting};

use crate::{Point, View};

/// Settings that are to change together.
#[derive(Clone, Debug, Default)]
pub struct Changes(pub(crate) Vec<(Setting, i32), 64>);

impl Changes {
    /// Adds a change. One write can change 64 settings.
    pub fn set(&mut self, setting: Setting, value: impl TryInto<i32>) -> Result<(), Refusal> {
        let value = value.try_into().map_err(|_| Refusal::OutOfRange)?;
        if let Some(place) = self.0.iter().position(|&(earlier, _)| earlier == setting) {
            shift_in(self.0.get_mut(place..).unwrap_or_default(), (setting, value));
            return Ok(());
        }
        self.0.push((setting, value)).map_err(|_| Refusal::OutOfRange)
    }

    /// The value that a setting has been given so far, if any.
    pub fn get(&self, setting: Setting) -> Option<i32> {
        self.0.iter().find_map(|&(changed, value)| (changed == setting).then_some(value))
    }

    /// The same, or else the value that it has.
    pub fn value(&self, view: &View<'_>, setting: Setting) -> i32 {
        self.get(setting).unwrap_or_else(|| view.setting(setting))
    }

    /// Adds what writing `point` changes.
    ///
    /// Fails for a point that stands for no setting, or a value that the point has no code for.
    pub fn write(&mut self, view: &View<'_>, point: &Point, value: i64) -> Result<(), Refusal> {
        match *point {
            Point::Setting(first) | Point::Saved(first) => self.set(view.nth(first), value),
            Point::Coded(_, set) => set(view, value, self),
            // These may read only roughly, and masters write back what they have read.
            Point::Scaled(..) | Point::Choice(..) if value == view.get(point) => Ok(()),
            Point::Scaled(first, step) => {
                self.set(view.nth(first), value.saturating_mul(step.into()))
            }
            Point::Choice(first, values) => {
                let chosen = usize::try_from(value).ok().and_then(|position| values.get(position));
                self.set(view.nth(first), *chosen.ok_or(Refusal::OutOfRange)?)
            }
            _ => Err(Refusal::Unsupported),
        }
    }
}
