//! Has `cargo test` compile the programs in the README and the manual.

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../docs/getting-started.md")]
mod getting_started {}

#[cfg(doctest)]
#[doc = include_str!("../docs/own-scale.md")]
mod own_scale {}

#[cfg(doctest)]
#[doc = include_str!("../docs/own-profile.md")]
mod own_profile {}

#[cfg(doctest)]
#[doc = include_str!("../docs/firmware.md")]
mod firmware {}

#[cfg(doctest)]
#[doc = include_str!("../docs/standard-profile.md")]
mod standard_profile {}
