//! The modules that a master has chosen, in its order.

use heapless::Vec;
use tarebus_device::{Bus, CyclicImage, Image, Unfit, dictionary::Direction};
use tarebus_support::{Reader, Writer, at_most};

use crate::{Refusal, telegram::MAX_DATA};

pub(crate) const IMAGE: Image = Image::new(Bus::Profibus);
/// An identifier counts up to this many bytes.
const MAX_MODULE: usize = 64;

// An identifier of the special format.
const HAS_OUTPUTS: u8 = 0x80;
const HAS_INPUTS: u8 = 0x40;
const CONSISTENT: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Module {
    pub(crate) number: u8,
    inputs: u8,
    outputs: u8,
}

impl Module {
    fn size(self, direction: Direction) -> usize {
        if direction == Direction::Transmit { self.inputs } else { self.outputs }.into()
    }

    /// A master names a module by this alone, so after the sizes it has the module's number.
    pub(crate) fn identifier(self) -> Vec<u8, 4> {
        let sides = [(self.outputs, HAS_OUTPUTS), (self.inputs, HAS_INPUTS)];
        let sides = sides.into_iter().filter(|&(size, _)| size != 0);
        let first = sides.clone().fold(1, |first, (_, flag)| first | flag);
        let sizes = sides.map(|(size, _)| CONSISTENT | (size - 1));
        [first].into_iter().chain(sizes).chain([self.number + 1]).collect()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Configuration(pub(crate) Vec<Module, { Image::MAX_MODULES as usize }>);

impl Configuration {
    /// Every module of the device.
    pub(crate) fn whole(device: &dyn CyclicImage) -> Result<Self, Unfit> {
        let mut all = Self::default();
        for (number, _) in IMAGE.modules(device) {
            let size = |direction| {
                let size = IMAGE.with_modules([number]).size(device, direction);
                at_most("bytes one way in a module", size, MAX_MODULE).map(|it| it as u8)
            };
            let (inputs, outputs) = (size(Direction::Transmit)?, size(Direction::Receive)?);
            all.0.push(Module { number, inputs, outputs }).ok();
        }
        tarebus_support::sizes(device, IMAGE, MAX_DATA)?;
        let length = all.0.iter().map(|module| module.identifier().len()).sum();
        at_most("bytes of identifiers", length, MAX_DATA).map(|_| all)
    }

    /// Those of its modules that the data of Chk_Cfg names.
    pub(crate) fn choose(&self, identifiers: &[u8]) -> Result<Self, Refusal> {
        let (mut chosen, mut rest) = (Self::default(), Reader::big(identifiers));
        while !rest.is_empty() || chosen.0.is_empty() {
            let refusal = Refusal::Configuration { slot: chosen.0.len() + 1 };
            let mut unused = self.0.iter().filter(|module| !chosen.0.contains(module));
            let module =
                *unused.find(|it| rest.rest().starts_with(&it.identifier())).ok_or(refusal)?;
            rest.take(module.identifier().len());
            chosen.0.push(module).map_err(|_| refusal)?;
        }
        Ok(chosen)
    }

    pub(crate) fn put(&self, data: &mut Writer<'_>) {
        self.0.iter().for_each(|module| _ = data.bytes(&module.identifier()));
    }

    pub(crate) fn image(&self) -> Image {
        IMAGE.with_modules(self.0.iter().map(|module| module.number))
    }

    pub(crate) fn size(&self, direction: Direction) -> usize {
        self.0.iter().map(|module| module.size(direction)).sum()
    }

    /// For each byte of a telegram, its place in the device's image.
    pub(crate) fn places(&self, direction: Direction) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(move |module| {
            let before = self.0.iter().filter(|other| other.number < module.number);
            let start = before.map(|other| other.size(direction)).sum();
            start..start + module.size(direction)
        })
    }
}
