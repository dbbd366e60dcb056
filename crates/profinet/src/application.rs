use tarebus_device::{CyclicImage, Link};

/// A device on PROFINET. Its image has at most 8 modules, and 256 bytes each way.
pub trait Application: CyclicImage {
    /// What controllers know a module by. With `None` that follows from the types of its fields, so
    /// a controller that was set up for another layout is told that the module is wrong.
    fn idents(&self, module: u8) -> Option<Idents> {
        let _ = module;
        None
    }

    /// Reads a record of a module, with an index below 8000h, and returns its length.
    ///
    /// Fail with [`RecordError::Index`] for one that the module lacks, as the default does for all.
    fn read_record(&self, module: u8, index: u16, data: &mut [u8]) -> Result<usize, RecordError> {
        let _ = (module, index, data);
        Err(RecordError::Index)
    }

    /// Writes a record of a module, in the master session `link`.
    ///
    /// Fail, and change nothing, if the module lacks it or cannot take `data`.
    fn write_record(
        &mut self,
        link: Link,
        module: u8,
        index: u16,
        data: &[u8],
    ) -> Result<(), RecordError> {
        let _ = (link, module, index, data);
        Err(RecordError::Index)
    }
}

/// The ident numbers of a module and its one submodule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Idents {
    /// That of the module. It is not 0.
    pub module: u32,
    /// That of the submodule.
    pub submodule: u32,
}

/// Why a record cannot be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RecordError {
    /// There is none with that index.
    Index,
    /// It has another length.
    Length,
    /// Not now.
    State,
    /// Not by a master.
    Denied,
    /// Not with that value.
    Value,
}
