//! What legal-for-trade mode asks of the settings.

use core::ops::RangeInclusive;

use crate::{Setting, Settings, Unit};

static RULES: [(Setting, RangeInclusive<i32>, &str); 9] = [
    (Setting::ZERO_RANGE, 0..=20, "at most 2 % of Max"),
    (Setting::STARTUP_ZERO, 0..=100, "at most 10 % of Max"),
    (Setting::ZERO_TRACKING, 0..=50, "at most 0.5 d/s"),
    (Setting::STABILITY_BAND, 1..=20, "from 0.1 to 2 d"),
    (Setting::SHOCK_TIME, 0..=0, "0"),
    (Setting::STABILITY_TIME, 500..=i32::MAX, "at least 500 ms"),
    (Setting::UNDERLOAD, 0..=20, "at most 20 d"),
    (Setting::MINIMUM_WEIGHT, 20..=i32::MAX, "at least 20 d"),
    (Setting::WEIGHING_CHANGE, 20..=i32::MAX, "at least 20 d"),
];

impl Settings {
    /// The first setting that stands in the way of [legal-for-trade mode](Setting::METRIC), and what it has
    /// to be.
    pub fn broken_rule(&self) -> Option<(Setting, &'static str)> {
        use Unit::{Gram, Kilogram, Ounce, Pound, Tonne};
        if !matches!(self.unit(), Kilogram | Gram | Tonne | Pound | Ounce) {
            return Some((Setting::UNIT, "a unit of mass"));
        }
        RULES.iter().find_map(|(setting, allowed, rule)| {
            self.get(*setting).filter(|value| !allowed.contains(value)).map(|_| (*setting, *rule))
        })
    }
}
