//! Users' text in description files, where it has to stay text.

use core::fmt::{self, Display, Formatter, Write};

use tarebus_device::dictionary::DataType;

/// Text in an XML element or attribute.
#[derive(Clone, Copy, Debug)]
pub struct Xml<'a>(pub &'a str);

impl Display for Xml<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' | '<' | '>' | '"' => write!(f, "&#{};", u32::from(character)),
            // XML cannot hold these at all.
            ..' ' | '\u{FFFE}' | '\u{FFFF}' => f.write_char(' '),
            _ => f.write_char(character),
        })
    }
}

/// Text in quotes, of at most so many characters, for the files of CIP and PROFIBUS.
#[derive(Clone, Copy, Debug)]
pub struct Ascii<'a>(pub &'a str, pub usize);

impl Display for Ascii<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        self.0.chars().take(self.1).try_for_each(|character| {
            f.write_char(match character {
                '"' => '\'',
                // An escape, or to some readers the start of a comment even here.
                '\\' | ';' | '$' => ' ',
                _ => visible(character),
            })
        })?;
        f.write_char('"')
    }
}

pub(super) fn visible(character: char) -> char {
    if matches!(character, ' '..='~') { character } else { '?' }
}

/// As IEC 61131-3 names the type of an image's field. A boolean takes a whole byte there.
pub fn iec_type(data_type: DataType) -> &'static str {
    match data_type {
        DataType::I8 => "SINT",
        DataType::I16 => "INT",
        DataType::I32 => "DINT",
        DataType::I64 => "LINT",
        DataType::U16 => "UINT",
        DataType::U32 => "UDINT",
        DataType::U64 => "ULINT",
        DataType::F32 => "REAL",
        _ => "USINT",
    }
}
