//! `--web` and `tarebus password`

use std::{
    io::{self, BufRead, IsTerminal, Read},
    path::Path,
    sync::Arc,
};

use anyhow::{Result, ensure};
use tarebus::{
    Instrument,
    adc::Simulator,
    linux::{Handle, Page, SharedAdc, StateDir},
};

use crate::{
    describe::{self, Format},
    options::RunOptions,
};

pub(crate) fn page(
    options: &RunOptions,
    device: &Handle<Instrument>,
    simulator: Option<SharedAdc<Simulator>>,
) -> Page {
    let mut page = options.web_host.iter().fold(Page::new(), Page::with_host);
    if let Some(simulator) = simulator {
        page = page.with_simulator(simulator);
    }
    let options = Arc::new(options.clone());
    for format in Format::all() {
        let (name, csv) = match format {
            Format::Bus(_, description) => (description.file_name, false),
            Format::Registers => ("registers.csv", true),
            Format::Settings => continue,
        };
        let (device, options) = (device.clone(), options.clone());
        // The file is made from a copy of the instrument, so that no bus waits for it.
        let make = move || describe::file(format, csv, &options, &device.read(Instrument::clone));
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
        ensure!(rpassword::prompt_password("Once more: ")? == password, "the two passwords differ");
    } else {
        io::stdin().lock().take(1024).read_line(&mut password)?;
    }
    Ok(dir.set_web_password(password.trim_end_matches(['\r', '\n']))?)
}
