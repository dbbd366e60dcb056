//! What is in the device's slots, and how that differs from what a controller expects.

use heapless::Vec;
use tarebus_device::{
    Bus, Image, Unfit,
    dictionary::Direction::{Receive, Transmit},
};
use tarebus_support::{Writer, at_most, sizes};

use crate::{Application, Idents, block};

pub(crate) const IMAGE: Image = Image::new(Bus::Profinet);
pub(crate) const MAX_IMAGE: usize = 256;
const MAX_MODULES: usize = 8;

/// A slot and a subslot.
pub(crate) type Place = (u16, u16);

pub(crate) const HEAD: Place = (0, 1);
pub(crate) const INTERFACE: Place = (0, 0x8000);
pub(crate) const PORT: Place = (0, 0x8001);
/// The device's diagnosis belongs to its first module.
pub(crate) const FIRST: Place = (1, 1);
pub(crate) const HEAD_IDENT: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Submodule {
    pub(crate) place: Place,
    pub(crate) idents: Idents,
    pub(crate) inputs: u16,
    pub(crate) outputs: u16,
}

impl Submodule {
    /// Its number in the image.
    pub(crate) fn module(&self) -> Option<u8> {
        self.place.0.checked_sub(1)?.try_into().ok()
    }
}

/// In the order of their places.
#[derive(Clone, Debug)]
pub(crate) struct Slots(pub(crate) Vec<Submodule, { 3 + MAX_MODULES }>);

impl Slots {
    pub(crate) fn new(device: &dyn Application) -> Result<Self, Unfit> {
        sizes(device, IMAGE, MAX_IMAGE)?;
        at_most("modules", IMAGE.modules(device).count(), MAX_MODULES)?;
        let own = [HEAD, INTERFACE, PORT].map(|place| {
            let idents = Idents { module: HEAD_IDENT, submodule: place.1.into() };
            Submodule { place, idents, inputs: 0, outputs: 0 }
        });
        let modules = IMAGE.modules(device).map(|(number, _)| {
            let image = IMAGE.with_modules([number]);
            Submodule {
                place: (u16::from(number) + 1, 1),
                idents: device.idents(number).unwrap_or_else(|| derive_idents(image, device)),
                inputs: image.size(device, Transmit) as u16,
                outputs: image.size(device, Receive) as u16,
            }
        });
        Ok(Self(own.into_iter().chain(modules).collect()))
    }

    pub(crate) fn get(&self, place: Place) -> Option<&Submodule> {
        self.0.iter().find(|it| it.place == place)
    }

    /// Writes the ModuleDiffBlock for these submodules, unless all are as expected.
    pub(crate) fn put_differences(
        &self,
        expected: impl Iterator<Item = Submodule> + Clone,
        data: &mut Writer<'_>,
    ) {
        let wrong = expected.filter(|it| self.get(it.place) != Some(it));
        let is_first =
            |it: &Submodule| wrong.clone().find(|other| other.place.0 == it.place.0) == Some(*it);
        if wrong.clone().next().is_none() {
            return;
        }
        block::put(data, 0x8104, |data| {
            block::list(data.u16(1).u32(0), wrong.clone().filter(is_first), |data, first| {
                let real =
                    self.0.iter().find(|it| it.place.0 == first.place.0).map(|it| it.idents.module);
                // No module, a wrong one, or the proper one.
                let state = real.map_or(0, |ident| 1 + u16::from(ident == first.idents.module));
                data.u16(first.place.0).u32(real.unwrap_or(0)).u16(state);
                let inside =
                    wrong.clone().filter(|it| it.place.0 == first.place.0 && real.is_some());
                block::list(data, inside, |data, it| {
                    const WRONG: u16 = 0x8000 | 2 << 11;
                    const MISSING: u16 = 0x8000 | 3 << 11;
                    let real = self.get(it.place).map(|real| (real.idents.submodule, WRONG));
                    let (ident, state) = real.unwrap_or((0, MISSING));
                    data.u16(it.place.1).u32(ident).u16(state);
                });
            });
        });
    }
}

/// Writes the API, and in it these submodules slot by slot. Those of a slot follow each other.
pub(crate) fn put_identification(submodules: &[Submodule], data: &mut Writer<'_>) {
    let slots = submodules.chunk_by(|a, b| a.place.0 == b.place.0);
    block::list(data.u16(1).u32(0), slots, |data, slot| {
        slot.iter().take(1).for_each(|it| _ = data.u16(it.place.0).u32(it.idents.module));
        block::list(data, slot, |data, it| _ = data.u16(it.place.1).u32(it.idents.submodule));
    });
}

/// Controllers have these in their projects, so the rule must never change.
fn derive_idents(image: Image, device: &dyn Application) -> Idents {
    const CRC: crc::Crc<u16, crc::NoTable> =
        crc::Crc::<u16, crc::NoTable>::new(&crc::CRC_16_XMODEM);
    let mut digest = CRC.digest();
    for direction in [Transmit, Receive] {
        image
            .fields(device, direction)
            .for_each(|(_, data_type)| digest.update(&[data_type as u8]));
        digest.update(&[0]);
    }
    let [inputs, outputs] = [Transmit, Receive].map(|it| image.size(device, it) as u8);
    let [high, low] = digest.finalize().to_be_bytes();
    Idents { module: u32::from_be_bytes([inputs, outputs, high, low]), submodule: 1 }
}
