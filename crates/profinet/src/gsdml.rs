//! The general station description, in its markup language.

use core::fmt::{self, Display, Formatter};

use tarebus_device::{
    Unfit,
    dictionary::{DataType, Direction},
};
use tarebus_support::Xml;

use crate::{
    Application, Config,
    config::Ids,
    lldp::MAU,
    slots::{HEAD_IDENT, IMAGE, Slots, Submodule},
};

const HEADER: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<ISO15745Profile xmlns="http://www.profibus.com/GSDML/2003/11/DeviceProfile" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.profibus.com/GSDML/2003/11/DeviceProfile ..\xsd\GSDML-DeviceProfile-V2.4.xsd">
  <ProfileHeader>
    <ProfileIdentification>PROFINET Device Profile</ProfileIdentification>
    <ProfileRevision>1.00</ProfileRevision>
    <ProfileName>Device Profile for PROFINET Devices</ProfileName>
    <ProfileSource>PROFIBUS Nutzerorganisation e. V. (PNO)</ProfileSource>
    <ProfileClassID>Device</ProfileClassID>
    <ISO15745Reference>
      <ISO15745Part>4</ISO15745Part>
      <ISO15745Edition>1</ISO15745Edition>
      <ProfileTechnology>GSDML</ProfileTechnology>
    </ISO15745Reference>
  </ProfileHeader>
  <ProfileBody>"#;

const DIRECTIONS: [(&str, Direction); 2] =
    [("Input", Direction::Transmit), ("Output", Direction::Receive)];

/// The GSDML file of a device, as XML through [`Display`].
///
/// Engineering tools want the file to have a name like `GSDML-V2.4-Maker-Scale-20260101.xml`.
#[derive(Clone)]
pub struct Gsdml<'a> {
    config: Config,
    ids: Ids,
    slots: Slots,
    device: &'a dyn Application,
}

impl fmt::Debug for Gsdml<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gsdml").field("config", &self.config).finish_non_exhaustive()
    }
}

impl<'a> Gsdml<'a> {
    /// The description of `device` on a stack with this `config`.
    ///
    /// Fails if the device's image or identity does not fit the bus.
    pub fn new(config: Config, device: &'a impl Application) -> Result<Self, Unfit> {
        Ok(Self { slots: Slots::new(device)?, ids: config.ids(device.identity())?, config, device })
    }

    /// The submodules of the image, each with the number of its module.
    fn modules(&self) -> impl Iterator<Item = (u8, &Submodule)> {
        self.slots.0.iter().filter_map(|it| Some((it.module()?, it)))
    }

    fn access_point(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let identity = self.device.identity();
        let (vendor, order) = (Xml(identity.vendor_name), Xml(first(identity.product_name, 20)));
        let name = Some(self.config.name.as_str()).filter(|it| !it.is_empty()).unwrap_or("device");
        let (slots, hardware) = (self.modules().count(), Xml(identity.hardware_version));
        let (major, minor) = (identity.revision >> 16, identity.revision & 0xFFFF);
        // With a status for each submodule, and one for each of the other way.
        let length =
            |of: fn(&Submodule) -> u16| self.slots.0.iter().map(|it| of(it) + 2).sum::<u16>();
        let (inputs, outputs) = (length(|it| it.inputs), length(|it| it.outputs));
        writeln!(
            f,
            r#"      <DeviceAccessPointList>
        <DeviceAccessPointItem ID="DAP" PNIO_Version="V2.3" PhysicalSlots="0..{slots}" ModuleIdentNumber="0x{HEAD_IDENT:08X}" MinDeviceInterval="32" DNS_CompatibleName="{name}" FixedInSlots="0" ObjectUUID_LocalIndex="1" MultipleWriteSupported="true" DeviceAccessSupported="true" NumberOfDeviceAccessAR="1" CheckDeviceID_Allowed="true" NameOfStationNotTransferable="false" ResetToFactoryModes="1 2">
          <ModuleInfo>
            <Name TextId="Device"/>
            <InfoText TextId="Device"/>
            <VendorName Value="{vendor}"/>
            <OrderNumber Value="{order}"/>
            <HardwareRelease Value="{hardware}"/>
            <SoftwareRelease Value="V{major}.{minor}.0"/>
          </ModuleInfo>
          <IOConfigData MaxInputLength="{inputs}" MaxOutputLength="{outputs}"/>
          <UseableModules>"#
        )?;
        for slot in 1..=slots {
            writeln!(
                f,
                r#"            <ModuleItemRef ModuleItemTarget="Module{slot}" FixedInSlots="{slot}"/>"#
            )?;
        }
        writeln!(
            f,
            r#"          </UseableModules>
          <VirtualSubmoduleList>
            <VirtualSubmoduleItem ID="Head" SubmoduleIdentNumber="0x00000001" MayIssueProcessAlarm="false" Writeable_IM_Records="1 2 3">
              <IOData/>
              <ModuleInfo><Name TextId="Device"/><InfoText TextId="Device"/></ModuleInfo>
            </VirtualSubmoduleItem>
          </VirtualSubmoduleList>
          <SystemDefinedSubmoduleList>
            <InterfaceSubmoduleItem ID="Interface" SubslotNumber="32768" TextId="Interface" SubmoduleIdentNumber="0x00008000" SupportedRT_Classes="RT_CLASS_1" SupportedProtocols="LLDP" DCP_HelloSupported="false" PTP_BoundarySupported="false" DCP_BoundarySupported="false" DelayMeasurementSupported="false">
              <ApplicationRelations StartupMode="Legacy;Advanced">
                <TimingProperties SendClock="32" ReductionRatio="1 2 4 8 16 32 64 128 256 512"/>
              </ApplicationRelations>
            </InterfaceSubmoduleItem>
            <PortSubmoduleItem ID="Port" SubslotNumber="32769" TextId="Port" SubmoduleIdentNumber="0x00008001">
              <MAUTypeList><MAUTypeItem Value="{MAU}"/></MAUTypeList>
            </PortSubmoduleItem>
          </SystemDefinedSubmoduleList>
        </DeviceAccessPointItem>
      </DeviceAccessPointList>"#
        )
    }

    fn module(&self, f: &mut Formatter<'_>, number: u8, submodule: &Submodule) -> fmt::Result {
        let (slot, idents) = (submodule.place.0, submodule.idents);
        let info = format_args!(
            r#"<ModuleInfo><Name TextId="Module{slot}"/><InfoText TextId="Module{slot}"/></ModuleInfo>"#
        );
        writeln!(
            f,
            r#"        <ModuleItem ID="Module{slot}" ModuleIdentNumber="0x{:08X}">
          {info}
          <VirtualSubmoduleList>
            <VirtualSubmoduleItem ID="Submodule{slot}" SubmoduleIdentNumber="0x{:08X}" MayIssueProcessAlarm="false">
              <IOData>"#,
            idents.module, idents.submodule
        )?;
        let image = IMAGE.with_modules([number]);
        for (tag, direction) in
            DIRECTIONS.into_iter().filter(|it| image.size(self.device, it.1) != 0)
        {
            writeln!(f, r#"                <{tag} Consistency="All items consistency">"#)?;
            for (place, (_, data_type)) in image.fields(self.device, direction).enumerate() {
                let name = type_name(data_type);
                writeln!(
                    f,
                    r#"                  <DataItem DataType="{name}" TextId="{tag}{slot}_{place}"/>"#
                )?;
            }
            writeln!(f, "                </{tag}>")?;
        }
        writeln!(
            f,
            "              </IOData>
              {info}
            </VirtualSubmoduleItem>
          </VirtualSubmoduleList>
        </ModuleItem>"
        )
    }

    fn texts(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut text = |id: fmt::Arguments<'_>, text| {
            writeln!(f, r#"          <Text TextId="{id}" Value="{}"/>"#, Xml(text))
        };
        let own = [
            ("Device", self.device.identity().product_name),
            ("Interface", "Interface"),
            ("Port", "Port 1"),
        ];
        own.into_iter().try_for_each(|(id, value)| text(format_args!("{id}"), value))?;
        for (number, name) in IMAGE.modules(self.device) {
            let slot = number + 1;
            text(format_args!("Module{slot}"), name)?;
            for (tag, direction) in DIRECTIONS {
                let mut fields =
                    IMAGE.with_modules([number]).fields(self.device, direction).enumerate();
                fields.try_for_each(|(place, (name, _))| {
                    text(format_args!("{tag}{slot}_{place}"), name)
                })?;
            }
        }
        Ok(())
    }
}

impl Display for Gsdml<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (Ids { vendor, device }, name) = (self.ids, Xml(self.device.identity().vendor_name));
        writeln!(
            f,
            r#"{HEADER}
    <DeviceIdentity VendorID="0x{vendor:04X}" DeviceID="0x{device:04X}">
      <InfoText TextId="Device"/>
      <VendorName Value="{name}"/>
    </DeviceIdentity>
    <DeviceFunction><Family MainFamily="I/O" ProductFamily="{name}"/></DeviceFunction>
    <ApplicationProcess>"#
        )?;
        self.access_point(f)?;
        writeln!(f, "      <ModuleList>")?;
        self.modules().try_for_each(|(number, submodule)| self.module(f, number, submodule))?;
        writeln!(f, "      </ModuleList>\n      <ExternalTextList>\n        <PrimaryLanguage>")?;
        self.texts(f)?;
        writeln!(f, "        </PrimaryLanguage>\n      </ExternalTextList>")?;
        writeln!(f, "    </ApplicationProcess>\n  </ProfileBody>\n</ISO15745Profile>")
    }
}

fn first(text: &str, count: usize) -> &str {
    text.char_indices().nth(count).and_then(|(end, _)| text.get(..end)).unwrap_or(text)
}

fn type_name(data_type: DataType) -> &'static str {
    match data_type {
        DataType::I8 => "Integer8",
        DataType::I16 => "Integer16",
        DataType::I32 => "Integer32",
        DataType::I64 => "Integer64",
        DataType::U64 => "Unsigned64",
        DataType::U16 => "Unsigned16",
        DataType::U32 => "Unsigned32",
        DataType::F32 => "Float32",
        _ => "Unsigned8",
    }
}
