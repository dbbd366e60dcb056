/// Who made a device and what it is, as every bus and description file reports it.
///
/// ```
/// use tarebus_device::Identity;
///
/// let mut identity = Identity::TEST;
/// identity.vendor_name = "Example Scales";
/// identity.serial_number = 4711;
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Identity {
    /// The number that the bus's user organisation gave the maker.
    pub vendor_id: u32,
    /// The maker's name.
    pub vendor_name: &'static str,
    /// The maker's number for the product.
    pub product_code: u32,
    /// The product's name.
    pub product_name: &'static str,
    /// The major revision in the upper 16 bits, the minor in the lower.
    pub revision: u32,
    /// The number of this very device.
    pub serial_number: u32,
    /// The hardware version, for people.
    pub hardware_version: &'static str,
    /// The software version, for people.
    pub software_version: &'static str,
    /// The year it was made, or 0 if that is not known.
    pub year: u16,
}

impl Identity {
    /// An identity for development. Its vendor id, 0, belongs to nobody: do not ship it.
    pub const TEST: Self = Self {
        vendor_id: 0,
        vendor_name: "tarebus",
        product_code: 1,
        product_name: "tarebus test device",
        revision: 0x0001_0000,
        serial_number: 1,
        hardware_version: "none",
        software_version: "1.0",
        year: 0,
    };
}

impl Default for Identity {
    fn default() -> Self {
        Self::TEST
    }
}
