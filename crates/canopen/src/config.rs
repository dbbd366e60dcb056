//! What differs between two nodes of the same kind.

use tarebus_device::{
    Link,
    dictionary::{Abort, Address, Direction, Mistake},
};

use crate::{Declaration, Pdo};

tarebus_device::address_type! {
    /// A node's number on its bus: 1 to 127.
    NodeId, "a CANopen node id", 1..=127
}

/// One of the bit rates of CANopen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BitRate(u8);

impl BitRate {
    /// In kbit/s, by index in the table of CiA 305. Index 5 is reserved.
    pub(crate) const TABLE: [u16; 9] = [1000, 800, 500, 250, 125, 0, 50, 20, 10];

    pub(crate) fn from_index(index: u8) -> Option<Self> {
        Self::TABLE.get(usize::from(index)).filter(|&&rate| rate != 0).map(|_| Self(index))
    }

    pub(crate) fn index(self) -> u8 {
        self.0
    }

    /// The rate in bits a second.
    pub fn bits_per_second(self) -> u32 {
        Self::TABLE.get(usize::from(self.0)).map_or(0, |&rate| u32::from(rate) * 1000)
    }
}

/// How a node starts out. What a master has stored through LSS or 1010h takes precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    pub(crate) id: Option<NodeId>,
    pub(crate) self_start: bool,
    pub(crate) link: Link,
    transmit: &'static [Pdo],
    receive: &'static [Pdo],
}

/// How many PDOs each way have a pre-defined COB-ID.
pub(crate) const PREDEFINED_PDOS: usize = 4;

impl Config {
    /// A node with this id, which waits for the master to start it.
    pub const fn new(id: NodeId) -> Self {
        Self { id: Some(id), ..Self::unconfigured() }
    }

    /// A node that is silent until an LSS master gives it an id.
    pub const fn unconfigured() -> Self {
        Self { id: None, self_start: false, link: Link::CANOPEN, transmit: &[], receive: &[] }
    }

    /// Goes operational by itself after boot-up.
    #[must_use]
    pub const fn self_starting(self) -> Self {
        Self { self_start: true, ..self }
    }

    /// Uses another link than [`Link::CANOPEN`].
    #[must_use]
    pub const fn with_link(self, link: Link) -> Self {
        Self { link, ..self }
    }

    /// Adds TPDOs after those that the device declares, such as for objects added to a profile.
    #[must_use]
    pub const fn with_transmit_pdos(self, transmit: &'static [Pdo]) -> Self {
        Self { transmit, ..self }
    }

    /// Adds RPDOs after those that the device declares.
    #[must_use]
    pub const fn with_receive_pdos(self, receive: &'static [Pdo]) -> Self {
        Self { receive, ..self }
    }

    pub(crate) fn sends_on_change(&self, declaration: &Declaration, number: usize) -> bool {
        self.pdo(declaration, Direction::Transmit, number).is_some_and(|pdo| pdo.on_change)
    }

    /// The declaration of one PDO, counted from 0, if the node has it.
    pub(crate) fn pdo(
        &self,
        declaration: &Declaration,
        direction: Direction,
        number: usize,
    ) -> Option<&'static Pdo> {
        let (declared, added) = match direction {
            Direction::Transmit => (declaration.transmit, self.transmit),
            Direction::Receive => (declaration.receive, self.receive),
        };
        let unused =
            (!declaration.minimal && number < PREDEFINED_PDOS).then_some(const { &Pdo::new(&[]) });
        declared.get(number).or_else(|| added.get(number - declared.len())).or(unused)
    }
}

impl From<NodeId> for Config {
    fn from(id: NodeId) -> Self {
        Self::new(id)
    }
}

/// An error in what a device declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum DeclarationError {
    /// The dictionary is wrong in itself, or takes an index that the node needs.
    #[error(transparent)]
    Dictionary(#[from] Mistake),
    /// A PDO cannot carry one of its entries.
    #[error("the PDO with the mapping {mapping:04X}h cannot carry {entry}: {cause}")]
    Mapping {
        /// The index of the PDO's mapping parameter.
        mapping: u16,
        /// The entry.
        entry: Address,
        /// Why not.
        cause: Abort,
    },
    /// The PDO with this communication parameter has a transmission type that is reserved, or not
    /// among its own [types](Pdo::with_types).
    #[error("the PDO {0:04X}h has a transmission type that it does not allow")]
    TransmissionType(u16),
    /// There are more PDOs than the node has room for.
    #[error("the node has no room for the PDO {0:04X}h: make it a Node<N> with N up to 8")]
    TooManyPdos(u16),
    /// There are more than 32 emergencies.
    #[error("a device can declare at most 32 emergencies")]
    TooManyEmergencies,
}
