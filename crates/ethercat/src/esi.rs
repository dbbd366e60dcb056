//! The EtherCAT slave information file.

use core::fmt::{self, Display, Formatter};

use tarebus_device::dictionary::Direction;
use tarebus_support::{Xml, iec_type};

use crate::{
    Application, Config, DeclarationError,
    layout::SYNC_MANAGERS,
    objects::{Own, pdo_index},
    sii::{self, CONFIGURATION, GROUP, MODES},
};

/// The ESI file of a device, as XML through [`Display`].
///
/// It has the identity, the sync managers, the default PDOs and the clock modes. A master reads the
/// dictionary from the running device.
#[derive(Clone, Debug)]
pub struct Esi(Own);

impl Esi {
    /// The description of `device`.
    ///
    /// Fails if the declaration is wrong.
    pub fn new(device: &impl Application) -> Result<Self, DeclarationError> {
        Own::new(Config::new(), device).map(Self)
    }

    fn pdo(&self, f: &mut Formatter<'_>, tag: &str, direction: Direction) -> fmt::Result {
        let (side, manager) = (self.0.side(direction), sii::manager_of(direction));
        if side.size() == 0 {
            return Ok(());
        }
        writeln!(f, r#"        <{tag} Fixed="true" Sm="{}">"#, manager.number)?;
        writeln!(
            f,
            "          <Index>#x{:04X}</Index>\n          <Name>{}</Name>",
            pdo_index(direction),
            manager.name
        )?;
        for ((at, size), (name, data_type)) in side.fixed().zip(side.image.fields()) {
            write!(
                f,
                "          <Entry><Index>#x{:04X}</Index><SubIndex>{}</SubIndex>",
                at.index, at.sub
            )?;
            write!(f, "<BitLen>{}</BitLen><Name>{}</Name>", 8 * size, Xml(name))?;
            writeln!(f, "<DataType>{}</DataType></Entry>", iec_type(data_type))?;
        }
        writeln!(f, "        </{tag}>")
    }

    fn device(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (identity, name) = (self.0.identity, Xml(self.0.identity.product_name));
        writeln!(
            f,
            r##"        <Type ProductCode="#x{:08X}" RevisionNo="#x{:08X}">{name}</Type>"##,
            identity.product_code, identity.revision
        )?;
        writeln!(f, r#"        <Name LcId="1033">{name}</Name>"#)?;
        writeln!(f, "        <Info><IdentificationReg134>true</IdentificationReg134></Info>")?;
        writeln!(f, "        <GroupType>{GROUP}</GroupType>")?;
        for usage in ["Outputs", "Inputs", "MBoxState"] {
            writeln!(f, "        <Fmmu>{usage}</Fmmu>")?;
        }
        for manager in SYNC_MANAGERS {
            let length = sii::length_of(manager, &self.0);
            write!(
                f,
                r##"        <Sm DefaultSize="{length}" StartAddress="#x{:04X}" "##,
                manager.start
            )?;
            writeln!(
                f,
                r##"ControlByte="#x{:02X}" Enable="{}">{}</Sm>"##,
                manager.control,
                u8::from(length != 0),
                manager.name
            )?;
        }
        self.pdo(f, "RxPdo", Direction::Receive)?;
        self.pdo(f, "TxPdo", Direction::Transmit)?;
        writeln!(f, r#"        <Mailbox DataLinkLayer="true">"#)?;
        writeln!(
            f,
            r#"          <CoE SdoInfo="true" PdoAssign="true" PdoConfig="true" CompleteAccess="true" SegmentedSdo="true"/>"#
        )?;
        writeln!(f, "        </Mailbox>\n        <Dc>")?;
        for (mode, activation) in MODES {
            write!(
                f,
                "          <OpMode><Name>{mode}</Name><Desc>{mode}</Desc><AssignActivate>#x{activation:04X}</AssignActivate>"
            )?;
            writeln!(
                f,
                "{}</OpMode>",
                if activation == 0 {
                    ""
                } else {
                    r#"<CycleTimeSync0 Factor="1">0</CycleTimeSync0>"#
                }
            )?;
        }
        write!(f, "        </Dc>\n        <Eeprom><ByteSize>{}</ByteSize><ConfigData>", sii::SIZE)?;
        CONFIGURATION.iter().try_for_each(|byte| write!(f, "{byte:02X}"))?;
        writeln!(f, "</ConfigData></Eeprom>")
    }
}

impl Display for Esi {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let identity = self.0.identity;
        writeln!(f, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(f, r#"<EtherCATInfo Version="1.6">"#)?;
        writeln!(
            f,
            "  <Vendor><Id>#x{:08X}</Id><Name>{}</Name></Vendor>",
            identity.vendor_id,
            Xml(identity.vendor_name)
        )?;
        writeln!(f, "  <Descriptions>")?;
        writeln!(
            f,
            r#"    <Groups><Group><Type>{GROUP}</Type><Name LcId="1033">{GROUP}</Name></Group></Groups>"#
        )?;
        writeln!(f, "    <Devices>\n      <Device Physics=\"YY\">")?;
        self.device(f)?;
        writeln!(f, "      </Device>\n    </Devices>\n  </Descriptions>\n</EtherCATInfo>")
    }
}
