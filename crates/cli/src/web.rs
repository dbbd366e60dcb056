//! `--web` and `tarebus password`

use std::{
    io::{self, BufRead, IsTerminal, Read},
    path::Path,
};

use anyhow::{Result, ensure};
use tarebus::{
    Instrument,
    adc::Simulator,
    linux::{Handle, Page, SharedAdc, StateDir},
};

use crate::{commands::Format, describe, options::RunOptions};

const FILES: &[(&str, Format, bool)] = &[
    ("scale.eds", Format::Eds, false),
    ("scale.dbc", Format::Dbc, false),
    ("scale-esi.xml", Format::Esi, false),
    ("scale-sii.bin", Format::Sii, false),
    ("scale-enip.eds", Format::EnipEds, false),
    ("GSDML-V2.4-Maker-Scale-20260101.xml", Format::Gsdml, false),
    ("scale.gsd", Format::Gsd, false),
    ("scale-devicenet.eds", Format::DevicenetEds, false),
    ("scale.xdd", Format::Xdd, false),
    ("registers.csv", Format::Registers, true),
];

pub(crate) fn page(
    options: &RunOptions,
    device: &Handle<Instrument>,
    simulator: Option<SharedAdc<Simulator>>,
) -> Page {
    let mut page = simulator.into_iter().fold(Page::new(), Page::with_simulator);
    page = options.web_host.iter().fold(page, Page::with_host);
    for &(name, format, csv) in FILES {
        let (device, wishes) = (device.clone(), describe::Wishes::new(csv, options));
        // From a copy, so that no bus waits for it.
        let make = move || describe::file(format, &wishes, &device.read(Instrument::clone));
        if make().is_ok() {
            page = page.with_file(name, make);
        }
    }
    page
}

pub(crate) fn set_password(state: &Path) -> Result<()> {
    let dir = StateDir::open(state)?;
    let mut password = String::new();
    if io::stdin().is_terminal() {
        password = rpassword::prompt_password("New password: ")?;
        ensure!(rpassword::prompt_password("Once more: ")? == password, "the two differ");
    } else {
        io::stdin().lock().take(1024).read_line(&mut password)?;
    }
    Ok(dir.set_web_password(password.trim_end_matches(['\r', '\n']))?)
}
