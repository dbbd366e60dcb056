//! The XML device description of EPSG DS 311.

use core::fmt::{self, Display, Formatter};

use tarebus_device::dictionary::{
    self, Access, Address, DataType, Description, Dictionary, Direction, Entry, Shape, Value,
};
use tarebus_support::{ImageObject, Xml};

use crate::{Application, Config, DeclarationError, objects::Own};

/// The format demands a date. A fixed one keeps the file the same from build to build.
const DATE: &str = "2026-01-01";

const TYPES: [(DataType, &str); 13] = [
    (DataType::Bool, "Boolean"),
    (DataType::I8, "Integer8"),
    (DataType::I16, "Integer16"),
    (DataType::I32, "Integer32"),
    (DataType::U8, "Unsigned8"),
    (DataType::U16, "Unsigned16"),
    (DataType::U32, "Unsigned32"),
    (DataType::F32, "Real32"),
    (DataType::Text, "Visible_String"),
    (DataType::Bytes, "Octet_String"),
    (DataType::Domain, "Domain"),
    (DataType::I64, "Integer64"),
    (DataType::U64, "Unsigned64"),
];

/// The XDD file of a device, as text through [`Display`].
#[derive(Clone)]
pub struct Xdd<'a> {
    own: Own,
    device: &'a dyn Application,
}

impl fmt::Debug for Xdd<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Xdd").field("config", &self.own.config).finish_non_exhaustive()
    }
}

impl<'a> Xdd<'a> {
    /// The description of `device` on a node with this `config`, for any node id.
    ///
    /// Fails if the declaration is wrong.
    pub fn new(
        config: impl Into<Config>,
        device: &'a impl Application,
    ) -> Result<Self, DeclarationError> {
        Ok(Self { own: Own::new(config.into(), [0; 6], device)?, device })
    }

    fn profile(
        &self,
        f: &mut Formatter<'_>,
        (name, class): (&str, &str),
        body: fn(&Self, &mut Formatter<'_>) -> fmt::Result,
    ) -> fmt::Result {
        let identity = &self.own.identity;
        let (vendor, product) = (Xml(identity.vendor_name), Xml(identity.product_name));
        let (vendor_id, code) = (identity.vendor_id, identity.product_code);
        writeln!(
            f,
            r#"  <ISO15745Profile>
    <ProfileHeader>
      <ProfileIdentification>Powerlink_{name}_Profile</ProfileIdentification>
      <ProfileRevision>1</ProfileRevision>
      <ProfileName>{product}</ProfileName>
      <ProfileSource/>
      <ProfileClassID>{class}</ProfileClassID>
      <ISO15745Reference>
        <ISO15745Part>4</ISO15745Part>
        <ISO15745Edition>1</ISO15745Edition>
        <ProfileTechnology>Powerlink</ProfileTechnology>
      </ISO15745Reference>
    </ProfileHeader>
    <ProfileBody xsi:type="ProfileBody_{class}_Powerlink" fileName="{vendor_id:08X}_{code}.xdd"
        fileCreator="{vendor}" fileCreationDate="{DATE}" fileVersion="1.0" supportedLanguages="en">"#
        )?;
        body(self, f)?;
        writeln!(f, "    </ProfileBody>\n  </ISO15745Profile>")
    }

    fn product(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let identity = &self.own.identity;
        let (vendor, product) = (Xml(identity.vendor_name), Xml(identity.product_name));
        let (hardware, software) = (Xml(identity.hardware_version), Xml(identity.software_version));
        let (vendor_id, code) = (identity.vendor_id, identity.product_code);
        writeln!(
            f,
            r#"      <DeviceIdentity>
        <vendorName>{vendor}</vendorName>
        <vendorID>0x{vendor_id:08X}</vendorID>
        <productName>{product}</productName>
        <productID>{code}</productID>
        <version versionType="HW">{hardware}</version>
        <version versionType="SW">{software}</version>
      </DeviceIdentity>
      <DeviceFunction>
        <capabilities>
          <characteristicsList>
            <characteristic>
              <characteristicName><label lang="en">Transfer rate</label></characteristicName>
              <characteristicContent><label lang="en">100 MBit/s</label></characteristicContent>
            </characteristic>
          </characteristicsList>
        </capabilities>
      </DeviceFunction>"#
        )
    }

    fn communication(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "      <ApplicationLayers>\n        <DataTypeList>")?;
        for (data_type, name) in TYPES {
            writeln!(
                f,
                r#"          <defType dataType="{:04X}"><{name}/></defType>"#,
                data_type as u8
            )?;
        }
        writeln!(f, "        </DataTypeList>\n        <ObjectList>")?;
        tarebus_support::merged(&self.own, self.device).try_for_each(|it| self.object(f, it))?;
        let (shortest, fields) = (self.own.config.shortest_cycle(), ImageObject::MAX_FIELDS);
        writeln!(
            f,
            r#"        </ObjectList>
      </ApplicationLayers>
      <TransportLayers/>
      <NetworkManagement>
        <GeneralFeatures DLLFeatureMN="false" NMTBootTimeNotActive="9000000" NMTCycleTimeMin="{shortest}"
            NMTCycleTimeMax="4294967295" NMTErrorEntries="2" NMTExtNmtCmds="true" NWLIPSupport="false"
            PHYExtEPLPorts="1" PHYHubIntegrated="false" PDODynamicMapping="false" PDORPDOChannels="1"
            PDORPDOChannelObjects="{fields}" PDOTPDOChannelObjects="{fields}" SDOServer="true"
            SDOSupportASnd="true" SDOMaxConnections="1" SDOMaxParallelConnections="1"/>
        <CNFeatures DLLCNFeatureMultiplex="false" NMTCNSoC2PReq="0"/>
      </NetworkManagement>"#
        )
    }

    fn object(&self, f: &mut Formatter<'_>, object: Description) -> fmt::Result {
        let entries =
            || dictionary::entries(self.own.owner(object.index, self.device), object.index);
        let (name, kind) = (Name(object.name, object.copy), object.shape as u8);
        write!(
            f,
            r#"          <Object index="{:04X}" name="{name}" objectType="{kind}""#,
            object.index
        )?;
        match (object.shape, entries().last()) {
            (Shape::Variable, Some((at, entry))) => return self.entry(f, at, entry),
            (Shape::Array, Some((at, entry))) if at.sub != 0 => {
                write!(f, r#" dataType="{:04X}""#, entry.data_type() as u8)?;
            }
            _ => {}
        }
        writeln!(f, ">")?;
        for (at, entry) in entries() {
            let name = match at.sub {
                0 => Name("NumberOfEntries", None),
                _ if self.own.contains(at.index) => Name(entry.name(), None),
                _ => Name(entry.name(), entry.element()),
            };
            write!(
                f,
                r#"            <SubObject subIndex="{:02X}" name="{name}" objectType="7""#,
                at.sub
            )?;
            self.entry(f, at, entry)?;
        }
        writeln!(f, "          </Object>")
    }

    /// The rest of an element.
    fn entry(&self, f: &mut Formatter<'_>, at: Address, entry: Entry) -> fmt::Result {
        let access = match entry.access() {
            Access::Constant => "const",
            Access::ReadOnly => "ro",
            Access::WriteOnly => "wo",
            Access::ReadWrite => "rw",
        };
        let mapping = match entry.direction().filter(|&it| at.index == ImageObject::index(it)) {
            Some(Direction::Transmit) => "TPDO",
            Some(Direction::Receive) => "RPDO",
            None => "no",
        };
        let data_type = entry.data_type();
        write!(
            f,
            r#" dataType="{:04X}" accessType="{access}" PDOmapping="{mapping}""#,
            data_type as u8
        )?;
        if let Some((low, high)) = entry.limits() {
            write!(f, r#" lowLimit="{low}" highLimit="{high}""#)?;
        }
        let data = self.own.owner(at.index, self.device).read(self.own.config.master_session, at);
        let value = data.as_deref().ok().and_then(|data| data_type.decode(data).ok());
        match (value.filter(|_| entry.has_default()), data_type) {
            (Some(Value::Integer(it)), DataType::Bool) => {
                write!(f, r#" defaultValue="{}""#, it != 0)
            }
            (Some(Value::Integer(it)), DataType::U64) => {
                write!(f, r#" defaultValue="0x{it:016X}""#)
            }
            (Some(Value::Integer(it)), _) => write!(f, r#" defaultValue="{it}""#),
            (Some(Value::Bytes(it)), DataType::Text) => {
                write!(f, r#" defaultValue="{}""#, Xml(str::from_utf8(it).unwrap_or_default()))
            }
            _ => Ok(()),
        }?;
        writeln!(f, "/>")
    }
}

impl Display for Xdd<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            r#"<?xml version="1.0" encoding="utf-8"?>
<ISO15745ProfileContainer xmlns="http://www.ethernet-powerlink.org"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xsi:schemaLocation="http://www.ethernet-powerlink.org Powerlink_Main.xsd">"#
        )?;
        self.profile(f, ("Device", "Device"), Self::product)?;
        self.profile(f, ("Communication", "CommunicationNetwork"), Self::communication)?;
        writeln!(f, "</ISO15745ProfileContainer>")
    }
}

/// With its place in a run, counted from 0. Tools make variables of names, so they have no spaces.
struct Name(&'static str, Option<u8>);

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let plain = |it: char| if it.is_ascii_alphanumeric() { it } else { '_' };
        self.0.chars().try_for_each(|it| plain(it).fmt(f))?;
        self.1.map_or(Ok(()), |number| write!(f, "_{}", u16::from(number) + 1))
    }
}
