//! A CAN database, with which bus analysers decode a node's frames.

use core::fmt::{self, Display, Formatter, Write};

use tarebus_device::dictionary::{Address, DataType, Dictionary, Direction, Entry};

use crate::{
    Application, Config, DeclarationError, NodeId, frame::base, pdo::PdoParameters,
    services::Services,
};

/// The DBC file of a node's default PDOs, heartbeat and EMCY, as text through [`Display`].
///
/// Signals are the raw values in the dictionary, little-endian and without scaling.
#[derive(Clone)]
pub struct Dbc<'a> {
    node: Services<8>,
    device: &'a dyn Application,
}

impl fmt::Debug for Dbc<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dbc").finish_non_exhaustive()
    }
}

impl<'a> Dbc<'a> {
    /// The database for `device` on a node with this `config`, and as node `id`.
    ///
    /// Fails if the declaration is wrong.
    pub fn new(
        config: Config,
        id: NodeId,
        device: &'a impl Application,
    ) -> Result<Self, DeclarationError> {
        let mut node = Services::new(config, device)?;
        node.parameters.move_to(Some(id));
        Ok(Self { node, device })
    }

    /// The entries of a PDO, each with the bit that it starts at.
    fn signals(&self, pdo: &PdoParameters) -> impl Iterator<Item = (usize, Signal)> {
        let placed = pdo.mapping().scan(0, |bit, mapped| {
            Some((core::mem::replace(bit, *bit + 8 * mapped.size()), mapped.address))
        });
        placed.filter_map(|(bit, at)| {
            Some((bit, Signal(at, self.device.entry(at).or(self.node.entry(at)).ok()?)))
        })
    }

    fn pdos(&self) -> impl Iterator<Item = (Direction, usize, u16, &PdoParameters)> {
        [Direction::Transmit, Direction::Receive].into_iter().flat_map(|direction| {
            let numbered = self.node.parameters.pdos(direction).iter().zip(1..);
            numbered
                .filter_map(move |(pdo, number)| Some((direction, number, pdo.active_id()?, pdo)))
        })
    }
}

impl Display for Dbc<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let node = self.node.parameters.node;
        writeln!(f, "VERSION \"\"\n\nNS_ :\n\nBS_:\n\nBU_: Device Master")?;
        writeln!(f, "\nBO_ {} Node{node}_EMCY: 8 Device", self.node.own_id(base::EMCY))?;
        signal(f, "Error_code", 0, DataType::U16, "Master")?;
        signal(f, "Error_register", 16, DataType::U8, "Master")?;
        for (direction, number, id, pdo) in self.pdos() {
            let (kind, sender, receiver) = match direction {
                Direction::Transmit => ("TPDO", "Device", "Master"),
                Direction::Receive => ("RPDO", "Master", "Device"),
            };
            writeln!(f, "\nBO_ {id} Node{node}_{kind}{number}: {} {sender}", pdo.size())?;
            self.signals(pdo)
                .try_for_each(|(bit, name)| signal(f, &name, bit, name.1.data_type(), receiver))?;
        }
        writeln!(
            f,
            "\nBO_ {} Node{node}_Heartbeat: 1 Device",
            self.node.own_id(base::ERROR_CONTROL)
        )?;
        writeln!(f, " SG_ NMT_state : 0|7@1+ (1,0) [0|127] \"\" Master\n")?;
        for (_, _, id, pdo) in self.pdos() {
            let mut reals =
                self.signals(pdo).filter(|(_, signal)| signal.1.data_type() == DataType::F32);
            reals.try_for_each(|(_, name)| writeln!(f, "SIG_VALTYPE_ {id} {name} : 1;"))?;
        }
        Ok(())
    }
}

fn signal(
    f: &mut Formatter<'_>,
    name: impl Display,
    bit: usize,
    data_type: DataType,
    receiver: &str,
) -> fmt::Result {
    let sign = if data_type.is_signed() || data_type == DataType::F32 { '-' } else { '+' };
    let bits = 8 * data_type.size().unwrap_or(0);
    writeln!(f, " SG_ {name} : {bit}|{bits}@1{sign} (1,0) [0|0] \"\" {receiver}")
}

/// Shows as an identifier of at most 32 characters, which its address makes unique.
struct Signal(Address, Entry);

impl Display for Signal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let name = self.1.name().trim_start_matches(|first: char| !first.is_ascii_alphabetic());
        for character in name.chars().take(24) {
            f.write_char(if character.is_ascii_alphanumeric() { character } else { '_' })?;
        }
        write!(f, "_{:04X}_{:02X}", self.0.index, self.0.sub)
    }
}
