//! Where a master finds the weight in each profile.

use std::fmt;

use tarebus::{Decimal, Division, profiles::ByteOrder};

pub(super) struct Dialect {
    pub(super) profile: &'static str,
    /// For zero, tare and gross.
    pub(super) codes: [Option<u16>; 3],
    pub(super) command_register: u16,
    /// The first register and the number of those that `on_modbus` gets.
    pub(super) registers: (u16, u16),
    pub(super) on_modbus: fn(&Words<'_>) -> Shown,
    /// The register that gives the decimals, with up to four cells and with more, and how.
    pub(super) decimals: ([u16; 2], fn(u16) -> u8),
    /// Gets the image's words. Its decimals count unless object 6132h has them.
    pub(super) on_ethercat: Option<OnEthercat>,
}

pub(super) struct OnEthercat {
    pub(super) sizes: &'static [usize],
    /// Unless an option gives another.
    pub(super) order: ByteOrder,
    pub(super) read: fn(&Words<'_>) -> Shown,
}

pub(super) struct Words<'a> {
    pub(super) words: &'a [u16],
    pub(super) is_high_first: bool,
}

impl Words<'_> {
    fn long(&self, at: usize) -> i64 {
        let [first, second] = [self.words[at], self.words[at + 1]].map(i32::from);
        if self.is_high_first { first << 16 | second } else { second << 16 | first }.into()
    }

    fn signed(&self, at: usize, is_negative: bool) -> i64 {
        if is_negative { -self.long(at) } else { self.long(at) }
    }
}

pub(super) struct Shown {
    pub(super) gross: i64,
    pub(super) net: i64,
    /// Without them the weights are shown as digits.
    pub(super) decimals: Option<u8>,
    pub(super) is_valid: bool,
    pub(super) is_tared: bool,
    is_stable: bool,
    status: u16,
}

impl Shown {
    /// The masks are of the bits for faults, a tare and stability.
    fn new([gross, net]: [i64; 2], status: u16, [faults, tared, stable]: [u16; 3]) -> Self {
        let has = |mask: u16| status & mask != 0;
        Self {
            gross,
            net,
            decimals: None,
            is_valid: !has(faults),
            is_tared: has(tared),
            is_stable: has(stable),
            status,
        }
    }
}

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_valid {
            let [gross, net] =
                [self.gross, self.net].map(|it| Decimal::new(it, self.decimals.unwrap_or(0)));
            write!(f, "gross {gross}  net {net}")?;
            let marks = [
                (self.decimals.is_none(), "digits"),
                (self.is_tared, "tared"),
                (self.is_stable, "stable"),
            ];
            marks.iter().filter(|mark| mark.0).try_for_each(|mark| write!(f, "  {}", mark.1))?;
        } else {
            f.write_str("no weight")?;
        }
        // Without the bit that only shows that samples flow.
        write!(f, "  status {:04X}", self.status & 0x7FFF)
    }
}

fn standard(it: &Words<'_>) -> Shown {
    let shown = Shown::new([it.long(0), it.long(2)], it.words[6], [0, 1 << 10, 1 << 11]);
    Shown { is_valid: it.words[6] & 1 << 13 != 0, ..shown }
}

fn laumas(it: &Words<'_>, gross: usize, status: u16) -> Shown {
    let weights =
        [it.signed(gross, status & 1 << 7 != 0), it.signed(gross + 2, status & 1 << 8 != 0)];
    Shown::new(weights, status, [0x3F, 1 << 10, 1 << 11])
}

fn wt05(it: &Words<'_>) -> Shown {
    Shown::new([it.long(1); 2], it.words[0], [0x38, 0, 1])
}

fn decimals(code: i32) -> u8 {
    Division::from_code(code).map_or(0, Division::decimals)
}

const LAUMAS: Dialect = Dialect {
    profile: "laumas-w",
    codes: [Some(8), Some(7), Some(9)],
    command_register: 5,
    registers: (6, 5),
    on_modbus: |it| laumas(it, 1, it.words[0]),
    decimals: ([13; 2], |word| decimals(18 - i32::from(word & 0xFF))),
    on_ethercat: None,
};

pub(super) static DIALECTS: [Dialect; 6] = [
    Dialect {
        profile: "standard",
        command_register: 10,
        registers: (0, 7),
        on_modbus: standard,
        decimals: ([24; 2], |word| word as u8),
        on_ethercat: Some(OnEthercat { sizes: &[20], order: ByteOrder::Little, read: standard }),
        ..LAUMAS
    },
    LAUMAS,
    Dialect {
        profile: "laumas-tlb",
        on_ethercat: Some(OnEthercat {
            sizes: &[18],
            order: ByteOrder::Little,
            read: |it| laumas(it, 0, it.words[6]),
        }),
        ..LAUMAS
    },
    Dialect {
        profile: "wt05",
        codes: [None; 3],
        command_register: 31,
        registers: (0, 3),
        on_modbus: wt05,
        decimals: ([12, 16], |word| decimals(word.into())),
        on_ethercat: Some(OnEthercat {
            sizes: &[34, 42],
            order: ByteOrder::Big,
            read: |it| Shown {
                decimals: Some(decimals(it.words[it.words.len() - 5].into())),
                ..wt05(&Words { words: it.words, is_high_first: true })
            },
        }),
    },
    Dialect {
        profile: "dini-dfw",
        // A manual tare of 0.
        codes: [Some(1), Some(2), Some(3)],
        command_register: 0,
        registers: (0, 5),
        on_modbus: |it| {
            let status = it.words[4];
            Shown::new(
                [it.signed(0, status & 2 != 0), it.signed(2, status & 1 != 0)],
                status,
                [0x18, 1 << 5, 1 << 2],
            )
        },
        decimals: ([953; 2], |word| word as u8),
        on_ethercat: None,
    },
    Dialect {
        profile: "vi704",
        codes: [Some(1), Some(2), None],
        command_register: 502,
        registers: (0, 5),
        on_modbus: |it| Shown::new([it.long(1), it.long(3)], it.words[0], [0xF0, 1 << 3, 1 << 1]),
        decimals: ([1101; 2], |word| word as u8),
        on_ethercat: None,
    },
];
