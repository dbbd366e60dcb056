//! The registers, and the command codes.

use tarebus::{
    Link,
    modbus::{Registers, Table},
    profiles::RegisterList,
};

use crate::probe::{Probed, in_each_state};

/// A code that no profile has.
const UNKNOWN: u16 = u16::MAX;

/// A row of the register reference.
struct Row<'a> {
    number: u32,
    address: u16,
    data_type: &'a str,
    access: &'a str,
    name: &'a str,
}

impl<'a> Row<'a> {
    fn parse(line: &'a str) -> Self {
        let [number, address, data_type, access, name] =
            line.splitn(5, ',').collect::<Vec<_>>()[..]
        else {
            panic!("{line}")
        };
        Self {
            number: number.parse().unwrap(),
            address: address.parse().unwrap(),
            data_type,
            access,
            name,
        }
    }

    fn words(&self, value: u16) -> Vec<u16> {
        if self.data_type.ends_with("32") { vec![0, value] } else { vec![value] }
    }

    fn read(&self, instrument: &mut Probed) -> String {
        let table =
            if self.number < 40_000 { Table::InputRegisters } else { Table::HoldingRegisters };
        let mut words = self.words(0);
        let read = instrument.read(Link::MODBUS, table, self.address, &mut words);
        let shown =
            read.map_or_else(|it| format!("exception {}", it as u8), |()| format!("{words:04X?}"));
        format!("register {} reads {shown}", self.number)
    }

    /// What the master is answered, and the scale is told.
    fn write(&self, instrument: &mut Probed, value: u16) -> String {
        let written = instrument.write(Link::MODBUS, self.address, &self.words(value));
        let refusal = written.err().map(|it| format!(" exception {}", it as u8));
        refusal.unwrap_or_default() + &instrument.scale().heard
    }
}

pub(crate) fn lines(instrument: &Probed) -> Vec<String> {
    let Some(list) = RegisterList::new(instrument).map(|list| list.csv().to_string()) else {
        return Vec::new();
    };
    let mut rows: Vec<_> = list.lines().skip(1).map(Row::parse).collect();
    rows.dedup_by(|next, first| {
        [next, first]
            .iter()
            .all(|row| ["Backup ", "Set-up word "].iter().any(|it| row.name.contains(it)))
    });

    let functions = instrument.functions().iter_names();
    let mut lines: Vec<_> = functions.map(|(name, _)| format!("function {name}")).collect();
    for row @ Row { number, data_type, access, name, .. } in &rows {
        let effect = access.contains('W').then(|| row.write(&mut instrument.clone(), 1));
        let effect = effect.filter(|it| !it.is_empty()).map(|it| format!("; writing 1:{it}"));
        lines.push(format!(
            "register {number} {data_type} {access} {name}{}",
            effect.unwrap_or_default()
        ));
    }
    let readable = || rows.iter().filter(|row| row.access.contains('R'));
    lines.extend(in_each_state(instrument, |it| readable().map(|row| row.read(it)).collect()));
    lines.extend(commands(instrument, &rows));
    lines
}

fn commands(instrument: &Probed, rows: &[Row<'_>]) -> impl Iterator<Item = String> {
    let word = rows
        .iter()
        .find(|row| row.name.starts_with("\"Command") && row.access.contains('W'))
        .unwrap();
    let is_answer =
        |row: &&Row<'_>| ["Exchange", "Command result"].iter().any(|it| row.name.contains(it));
    let answers: Vec<_> = rows.iter().filter(is_answer).collect();
    let effect = move |code| {
        let mut instrument = instrument.clone();
        let effect = word.write(&mut instrument, code);
        let answers = answers.iter().map(|row| row.read(&mut instrument));
        let answers =
            answers.filter(|line| !line.ends_with(" [0000]") && !line.ends_with("[0000, 0000]"));
        answers.fold(effect, |all, line| format!("{all}; {line}"))
    };
    // The Laumas W has FFFFh for a code that it does not know.
    let unknown = effect(UNKNOWN);
    // Of the long runs, such as that of the settings, the start stands for the rest.
    let runs = [10_001, 20_001, 30_000, 35_000];
    let codes = (1..=1001).chain(2000..7000).chain([9999]).chain(runs);
    codes.filter_map(move |code| {
        Some(effect(code))
            .filter(|it| *it != unknown && !it.ends_with("[FFFF]"))
            .map(|it| format!("command {code}:{it}"))
    })
}
