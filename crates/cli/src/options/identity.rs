//! Who made the scale, and what it is.

use clap::Args;
use tarebus::Identity;

use super::integer;

#[derive(Args, Clone)]
#[command(next_help_heading = "Identity (numbers may be written as 0x1A)")]
pub(crate) struct IdentityOptions {
    /// Your vendor id; the default belongs to nobody
    #[arg(long, value_name = "N", default_value_t = Identity::TEST.vendor_id, value_parser = integer)]
    vendor_id: u32,
    /// Your name
    #[arg(long, value_name = "TEXT", default_value = Identity::TEST.vendor_name)]
    vendor_name: String,
    /// Your number for the product
    #[arg(long, value_name = "N", default_value_t = Identity::TEST.product_code, value_parser = integer)]
    product_code: u32,
    /// Your name for the product
    #[arg(long, value_name = "TEXT", default_value = "tarebus scale")]
    product_name: String,
    /// The major revision in the upper 16 bits, the minor in the lower
    #[arg(long, value_name = "N", default_value_t = Identity::TEST.revision, value_parser = integer)]
    revision: u32,
    /// The number of this very device
    #[arg(long, value_name = "N", default_value_t = Identity::TEST.serial_number, value_parser = integer)]
    serial_number: u32,
    /// The hardware version
    #[arg(long, value_name = "TEXT", default_value = Identity::TEST.hardware_version)]
    hardware_version: String,
    /// The software version
    #[arg(long, value_name = "TEXT", default_value = Identity::TEST.software_version)]
    software_version: String,
    /// The year of manufacture
    #[arg(long, value_name = "N", default_value_t = Identity::TEST.year)]
    year: u16,
}

impl IdentityOptions {
    pub(crate) fn identity(&self) -> Identity {
        let text = |text: &String| &*text.clone().leak();
        let mut identity = Identity::TEST;
        (identity.vendor_id, identity.vendor_name) = (self.vendor_id, text(&self.vendor_name));
        (identity.product_code, identity.product_name) =
            (self.product_code, text(&self.product_name));
        (identity.revision, identity.serial_number, identity.year) =
            (self.revision, self.serial_number, self.year);
        identity.hardware_version = text(&self.hardware_version);
        identity.software_version = text(&self.software_version);
        identity
    }
}
