//! SDO information, with which a master browses the dictionary.

use core::fmt::Write;

use heapless::String;
use tarebus_device::dictionary::{Abort, Address, Direction, Shape};
use tarebus_support::ImageObject;
use zerocopy::{FromBytes, IntoBytes, little_endian::U16};

use super::{INFORMATION, Target, message};
use crate::{
    mailbox::{Body, MailboxError},
    objects::Own,
    wire::{EntryDescription, EntryRequest, ObjectDescription, SdoInfoHeader},
};

// The opcodes of the requests. The opcode of a response is that of its request plus 1.
const GET_LIST: u8 = 1;
const GET_OBJECT: u8 = 3;
const GET_ENTRY: u8 = 5;
const ERROR: u8 = 7;

// The list types. List 0 holds the lengths of the five other lists.
const LENGTHS: u16 = 0;
const ALL: u16 = 1;
const RECEIVABLE: u16 = 2;
const TRANSMITTABLE: u16 = 3;
const LAST_LIST: u16 = 5;

/// How many words of a list fit one message.
const FRAGMENT: usize = 58;

/// A list that is being sent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Listing {
    list: u16,
    fragments_sent: usize,
}

fn members<'a>(list: u16, target: &'a Target<'_>) -> impl Iterator<Item = u16> + 'a {
    let has = |index, direction| {
        target.entries(index).any(|(_, entry)| entry.direction() == Some(direction))
    };
    target.objects().map(|object| object.index).filter(move |&index| match list {
        RECEIVABLE => has(index, Direction::Receive),
        TRANSMITTABLE => has(index, Direction::Transmit),
        _ => list == ALL,
    })
}

impl Listing {
    /// Returns the next fragment, and leaves in `rest` what is still to be sent.
    pub(super) fn next_fragment(self, rest: &mut Option<Self>, target: &Target<'_>) -> Body {
        let lengths = (ALL..=LAST_LIST)
            .filter(|_| self.list == LENGTHS)
            .map(|list| members(list, target).count() as u16);
        let mut words = core::iter::once(self.list)
            .chain(lengths)
            .chain(members(self.list, target))
            .skip(FRAGMENT * self.fragments_sent);
        let bytes: Body = words.by_ref().take(FRAGMENT).flat_map(u16::to_le_bytes).collect();
        let left = words.count().div_ceil(FRAGMENT) as u16;
        *rest = (left != 0).then_some(Self { fragments_sent: self.fragments_sent + 1, ..self });
        message(INFORMATION, &[SdoInfoHeader::new(GET_LIST + 1, left).as_bytes(), &bytes])
    }
}

pub(super) fn answer(
    request: &[u8],
    listing: &mut Option<Listing>,
    target: &Target<'_>,
) -> Result<Body, MailboxError> {
    const TOO_SHORT: MailboxError = MailboxError::SizeTooShort;
    let (header, data) = SdoInfoHeader::read_from_prefix(request).or(Err(TOO_SHORT))?;
    // The data of every request begins with one word: a list type or an index.
    let word = U16::read_from_prefix(data).or(Err(TOO_SHORT))?.0.get();
    let reply = match header.opcode {
        GET_LIST if word <= LAST_LIST => {
            Ok(Listing { list: word, fragments_sent: 0 }.next_fragment(listing, target))
        }
        GET_OBJECT => object(word, target),
        GET_ENTRY => {
            let (request, _) = EntryRequest::read_from_prefix(data).or(Err(TOO_SHORT))?;
            entry(Address::new(request.index.get(), request.subindex), target)
        }
        _ => Err(Abort::Command),
    };
    Ok(reply.unwrap_or_else(|abort| {
        message(
            INFORMATION,
            &[SdoInfoHeader::new(ERROR, 0).as_bytes(), &abort.code().to_le_bytes()],
        )
    }))
}

/// The number that follows the name of an array's element, such as " 1" for the first.
fn number(element: Option<u8>) -> String<4> {
    let mut text = String::new();
    element.map(|element| write!(text, " {}", u16::from(element) + 1));
    text
}

fn object(index: u16, target: &Target<'_>) -> Result<Body, Abort> {
    let object = target.describe(index)?;
    let (last, entry) = target.entries(index).last().ok_or(Abort::NoObject)?;
    let data_type = if object.shape == Shape::Record { 0 } else { entry.data_type() as u8 };
    let description = ObjectDescription {
        index: index.into(),
        data_type: U16::new(data_type.into()),
        max_subindex: last.sub,
        object_code: object.shape as u8,
    };
    Ok(message(
        INFORMATION,
        &[
            SdoInfoHeader::new(GET_OBJECT + 1, 0).as_bytes(),
            description.as_bytes(),
            object.name.as_bytes(),
            number(object.copy).as_bytes(),
        ],
    ))
}

fn entry(at: Address, target: &Target<'_>) -> Result<Body, Abort> {
    let entry = target.owner(at.index).entry(at)?;
    let size =
        entry.data_type().size().unwrap_or_else(|| target.read(at).map_or(0, |data| data.len()));
    // Three bits for reading and three for writing, in PRE-OP, SAFE-OP and OP; then the PDOs.
    let write_states = if Own::is_configuration(at.index) { 0x08 } else { 0x38 };
    let access = [
        (entry.access().is_readable(), 0x07),
        (entry.access().is_writable(), write_states),
        (entry.direction() == Some(Direction::Receive), 0x40),
        (entry.direction() == Some(Direction::Transmit), 0x80),
    ];
    let access = access.into_iter().filter(|&(has, _)| has).fold(0, |all, (_, bits)| all | bits);
    let description = EntryDescription {
        index: at.index.into(),
        subindex: at.sub,
        value_info: 0,
        data_type: U16::new(entry.data_type() as u16),
        bit_length: U16::new(u16::try_from(8 * size).unwrap_or(u16::MAX)),
        object_access: U16::new(access),
    };
    // The fields of an image each have a name of their own.
    let element = entry.element().filter(|_| {
        ![Direction::Transmit, Direction::Receive].map(ImageObject::index).contains(&at.index)
    });
    Ok(message(
        INFORMATION,
        &[
            SdoInfoHeader::new(GET_ENTRY + 1, 0).as_bytes(),
            description.as_bytes(),
            entry.name().as_bytes(),
            number(element).as_bytes(),
        ],
    ))
}
