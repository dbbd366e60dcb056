//! Cycles on a Cortex-M0+. The firmware and the emulator's script are in the folder `m0`.

use std::{env, path::Path, process::Command};

use anyhow::{Context, Result, ensure};

pub(crate) fn measure() -> Result<()> {
    let program = env::current_exe()?;
    let target = program.ancestors().nth(2).context("the program is in no target folder")?;
    let python = target.join("venv/bin/python");
    ensure!(python.exists(), "run `tests/run firmware` first, which installs the emulator");
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("m0");
    let mut build = Command::new(folder.join("../../helpers/cargo-m0"));
    build.args(["build", "-q", "--release", "--locked"]);
    let mut count = Command::new(python);
    count.arg("cycles.py").arg(target.join("bare-metal/thumbv6m-none-eabi/release/cycles"));
    for mut command in [build, count] {
        ensure!(command.current_dir(&folder).status()?.success(), "{command:?} has failed");
    }
    Ok(())
}
