//! The slave information interface: what a master reads from the controller's EEPROM.

use tarebus_device::dictionary::Direction::{self, Receive, Transmit};
use tarebus_support::Writer;

use crate::{
    Application, Config, DeclarationError,
    layout::{
        INPUTS, MAILBOX_IN, MAILBOX_OUT, MAILBOX_SIZE, OUTPUTS, SYNC_MANAGERS, SYNC0_ACTIVATION,
        SyncManager,
    },
    objects::{Own, pdo_index},
};

pub(crate) const SIZE: usize = 2048;
const CHECKSUM: crc::Algorithm<u8> = crc::Algorithm {
    width: 8,
    poly: 0x07,
    init: 0xFF,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0xFB,
    residue: 0,
};
/// A string is cut to this. Masters keep no more.
const LONGEST_STRING: usize = 40;

/// The first 14 bytes, which the controller loads into its registers. These suit a LAN9252: SPI,
/// enhanced link detection, the sync unit on, and SYNC0 as an output and as an AL event.
pub(crate) const CONFIGURATION: [u8; 14] = [0x80, 0x06, 0x00, 0x0C, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

/// The names of the two ways to run, with what each writes to the sync unit.
pub(crate) const MODES: [(&str, u16); 2] = [("FreeRun", 0), ("DC", SYNC0_ACTIVATION)];
pub(crate) const GROUP: &str = "Instruments";

// The categories.
const STRINGS: u16 = 10;
const GENERAL: u16 = 30;
const FMMU: u16 = 40;
const SYNC_MANAGER: u16 = 41;
const TXPDO: u16 = 50;
const RXPDO: u16 = 51;
const DC: u16 = 60;
const END: u16 = 0xFFFF;

// The numbers of the strings, from 1. The names of the image's fields follow them.
const NAME_STRING: u8 = 1;
const GROUP_STRING: u8 = 2;
const FIRST_MODE_STRING: u8 = 3;
const FIRST_SYNC_MANAGER_STRING: u8 = 5;
const FIRST_FIELD_STRING: u8 = 9;

/// The content of a device's EEPROM: 2 KiB, to be written to it in production.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sii(pub(crate) [u8; SIZE]);

/// The length of a sync manager with the default PDOs.
pub(crate) fn length_of(manager: SyncManager, own: &Own) -> u16 {
    match manager {
        OUTPUTS => own.side(Receive).size() as u16,
        INPUTS => own.side(Transmit).size() as u16,
        _ => MAILBOX_SIZE as u16,
    }
}

pub(crate) const fn manager_of(direction: Direction) -> SyncManager {
    match direction {
        Receive => OUTPUTS,
        Transmit => INPUTS,
    }
}

pub(crate) fn checksum(configuration: &[u8]) -> u8 {
    crc::Crc::<u8, crc::NoTable>::new(&CHECKSUM).checksum(configuration)
}

/// A category: its type, its length in words, and its content up to a whole word.
fn category(eeprom: &mut Writer<'_>, kind: u16, content: impl FnOnce(&mut Writer<'_>)) {
    let start = eeprom.u16(kind).u16(0).position();
    content(eeprom);
    let words = (eeprom.position() - start).div_ceil(2);
    eeprom.pad_to(start + 2 * words).at(start - 2).u16(words as u16);
}

fn header(own: &Own, eeprom: &mut Writer<'_>) {
    let (identity, mailbox, coe) = (own.identity, MAILBOX_SIZE as u16, 0x0004);
    eeprom.bytes(&CONFIGURATION).u16(checksum(&CONFIGURATION).into());
    eeprom.u32(identity.vendor_id).u32(identity.product_code);
    eeprom.u32(identity.revision).u32(identity.serial_number).pad_to(2 * 0x18);
    eeprom.u16(MAILBOX_OUT.start).u16(mailbox).u16(MAILBOX_IN.start).u16(mailbox).u16(coe);
    let (kibibits_less_one, version) = ((SIZE / 128 - 1) as u16, 1);
    eeprom.pad_to(2 * 0x3E).u16(kibibits_less_one).u16(version);
}

fn strings(own: &Own, eeprom: &mut Writer<'_>) {
    let fields = || own.side(Transmit).image.fields().chain(own.side(Receive).image.fields());
    eeprom.u8(FIRST_FIELD_STRING - 1 + fields().count() as u8);
    let fixed = [own.identity.product_name, GROUP]
        .into_iter()
        .chain(MODES.map(|mode| mode.0))
        .chain(SYNC_MANAGERS.map(|manager| manager.name));
    for text in fixed.chain(fields().map(|(name, _)| name)) {
        let length = text.chars().count().min(LONGEST_STRING);
        eeprom.u8(length as u8).text(text, length, b' ');
    }
}

fn general(eeprom: &mut Writer<'_>) {
    // SDO, SDO information, PDO assignment and configuration, and complete access.
    let coe = 0x2F;
    let (mailbox_counters, device_id_by_al_status, two_mii_ports) = (0x04, 0x08, 0x11);
    eeprom.bytes(&[GROUP_STRING, 0, NAME_STRING, NAME_STRING, 0, coe]).zeros(5);
    eeprom.u8(mailbox_counters | device_id_by_al_status);
    eeprom.bytes(&[0, 0, GROUP_STRING, 0, two_mii_ports]).zeros(15);
}

fn pdo(own: &Own, direction: Direction, first_string: u8, eeprom: &mut Writer<'_>) {
    let (side, manager, fixed_content) =
        (own.side(direction), manager_of(direction).number, 0x0010);
    eeprom.u16(pdo_index(direction)).u8(side.image.fields().count() as u8);
    eeprom.bytes(&[manager, 0, FIRST_SYNC_MANAGER_STRING + manager]).u16(fixed_content);
    let fields = side.fixed().zip(side.image.fields());
    for (((at, size), (_, data_type)), name) in fields.zip(first_string..) {
        eeprom.u16(at.index).bytes(&[at.sub, name, data_type as u8, 8 * size as u8, 0, 0]);
    }
}

fn put(own: &Own, eeprom: &mut Writer<'_>) {
    header(own, eeprom);
    category(eeprom, STRINGS, |it| strings(own, it));
    category(eeprom, GENERAL, general);
    // Outputs, inputs, and the state of the mailbox.
    category(eeprom, FMMU, |it| _ = it.bytes(&[1, 2, 3, 0]));
    category(eeprom, SYNC_MANAGER, |it| {
        for manager in SYNC_MANAGERS {
            let length = length_of(manager, own);
            it.u16(manager.start).u16(length);
            it.bytes(&[manager.control, 0, (length != 0).into(), manager.kind()]);
        }
    });
    category(eeprom, TXPDO, |it| pdo(own, Transmit, FIRST_FIELD_STRING, it));
    if own.side(Receive).size() != 0 {
        let first_string = FIRST_FIELD_STRING + own.side(Transmit).image.fields().count() as u8;
        category(eeprom, RXPDO, |it| pdo(own, Receive, first_string, it));
    }
    category(eeprom, DC, |it| {
        for ((_, activation), name) in MODES.into_iter().zip(FIRST_MODE_STRING..) {
            // No times of our own: SYNC0 follows the master's cycle, with a factor of 1.
            it.zeros(14).u16(activation).u16((activation != 0).into()).u8(name).u8(name).zeros(4);
        }
    });
    eeprom.u16(END);
}

impl Sii {
    /// The EEPROM of `device`, with the serial number of its identity.
    ///
    /// Fails if the declaration is wrong, or its names overflow the EEPROM.
    pub fn new(device: &impl Application) -> Result<Self, DeclarationError> {
        let mut bytes = [0xFF; SIZE];
        let mut eeprom = Writer::little(&mut bytes);
        put(&Own::new(Config::new(), device)?, &mut eeprom);
        eeprom.finish().ok_or(DeclarationError::EepromTooSmall)?;
        Ok(Self(bytes))
    }

    /// Its bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}
