/// An error that a device reports by an emergency message, on CANopen and the buses that borrow it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Emergency {
    code: u16,
    register: u8,
}

impl Emergency {
    /// The error `code`, which sets these bits of the error register besides the generic one.
    pub const fn new(code: u16, register: u8) -> Self {
        Self { code, register: register | 1 }
    }

    /// The error code.
    pub const fn code(self) -> u16 {
        self.code
    }

    /// The bits that it sets in the error register.
    pub const fn register(self) -> u8 {
        self.register
    }
}
