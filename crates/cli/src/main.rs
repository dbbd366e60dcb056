//! The `tarebus` program.

mod adc;
mod backup;
mod buses;
mod calibrate;
mod commands;
mod config;
mod console;
mod describe;
mod gpio;
mod log;
mod options;
mod origin;
mod port;
mod run;
mod scale;
mod service;
mod settings;
mod text_file;
mod watch;
mod web;
mod weigh;

use std::{
    io::{self, Write},
    process::ExitCode,
};

use clap::CommandFactory;

use crate::commands::{Cli, Command};

fn main() -> ExitCode {
    let command = config::command(std::env::args_os().collect());
    let serves = matches!(command, Ok(Command::Run(_)));
    log::start(serves);
    let result = command.and_then(|command| match command {
        Command::Run(options) => run::run(&options),
        Command::Calibrate(options) => calibrate::calibrate(&options),
        Command::Weigh { file, scale } => weigh::weigh(&file, &scale),
        Command::Describe { format, csv, options } => describe::describe(format, csv, &options),
        Command::Watch(options) => watch::watch(&options),
        Command::Export { table, state } => {
            let out = &mut io::BufWriter::new(io::stdout().lock());
            Ok(tarebus::linux::StateDir::inspect(state)?.export(table, out)?)
        }
        Command::Password { state } => web::set_password(&state),
        Command::Backup { state } => backup::backup(&state),
        Command::Restore { file, state, unseal } => backup::restore(&file, &state, unseal),
        Command::Completions { shell } => {
            // Written at once, since the generator panics if its writer fails.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "tarebus", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    });
    let code = match result {
        Ok(()) => ExitCode::SUCCESS,
        // As in `tarebus weigh FILE | head`.
        Err(error)
            if error
                .downcast_ref()
                .is_some_and(|io: &io::Error| io.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            match serves {
                true => log::print(format_args!("error: {error:#}")),
                false => eprintln!("error: {error:#}"),
            }
            ExitCode::FAILURE
        }
    };
    if serves {
        log::flush();
    }
    code
}
