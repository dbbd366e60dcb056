//! The program's commands, and their help.

use std::path::PathBuf;

use clap::{Parser, Subcommand};
use tarebus::linux::Table;

use crate::{
    describe::Format,
    options::{RunOptions, ScaleOptions, choice},
};

#[derive(Parser)]
#[command(name = "tarebus", version, about, args_override_self = true)]
#[command(after_help = "Examples:
  tarebus                                      a simulated scale on loopback
  tarebus run --profile wt05 --cells 4 --can can0 --node-id 5
  tarebus weigh log.csv --zero-counts 81200 --counts-per-unit 21500
  tarebus describe eds > scale.eds

`tarebus COMMAND --help` has the options of each, and more examples.")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Serve a scale on any number of buses (the default)
    #[command(after_help = "Examples:
  tarebus run --load 12.5 --modbus-tcp 127.0.0.1:5020
  tarebus run --profile laumas-w --modbus-rtu /dev/ttyUSB0,baud=19200
  tarebus run --adc hx711:/dev/spidev1.0 --state state --can can0 --node-id 5
  tarebus run --config tarebus.toml")]
    Run(RunOptions),
    /// Calibrate with a known weight, step by step, and save that under --state
    #[command(after_help = "Example:
  tarebus calibrate --adc hx711:/dev/spidev1.0 --capacity 30 --state state")]
    Calibrate(RunOptions),
    /// Run a recording through the weighing core, and print the weights as CSV
    #[command(after_help = "Examples:
  tarebus weigh log.csv --zero-counts 81200 --counts-per-unit 21500
  tarebus weigh counts.txt --rate 80 --counts-per-unit 21500 --filter 6")]
    Weigh {
        /// CSV with the time in seconds and the counts of each cell; - is standard input
        file: PathBuf,
        #[command(flatten)]
        scale: ScaleOptions,
    },
    /// Print a description of the device that the same options would run
    #[command(after_help = "Examples:
  tarebus describe eds --capacity 30 > scale.eds
  tarebus describe registers --profile wt05 --csv")]
    Describe {
        #[arg(value_parser = Format::parser())]
        format: Format,
        /// Print the registers as CSV
        #[arg(long)]
        csv: bool,
        #[command(flatten)]
        options: RunOptions,
    },
    /// Read a scale as its master would, and show the weight
    #[command(after_help = "Examples:
  tarebus watch --modbus-tcp 127.0.0.1:5020
  tarebus watch --profile laumas-w --modbus-rtu /dev/ttyUSB0 --send tare --once")]
    Watch(crate::watch::WatchOptions),
    /// Print stored records as CSV; the scale may be running
    #[command(after_help = "Example:
  tarebus export alibi --state state > weighings.csv")]
    Export {
        #[arg(value_parser = choice(Table::ALL))]
        table: Table,
        /// The scale's state folder
        #[arg(long, value_name = "DIR")]
        state: PathBuf,
    },
    /// Print the saved settings, calibration, recipes and CANopen parameters as a backup file
    #[command(after_help = "Example:
  tarebus backup --state state > scale.backup")]
    Backup {
        /// The scale's state folder
        #[arg(long, value_name = "DIR")]
        state: PathBuf,
    },
    /// Set the web page's password, for a scale that is not running
    #[command(after_help = "Example:
  tarebus password --state state")]
    Password {
        /// The scale's state folder
        #[arg(long, value_name = "DIR")]
        state: PathBuf,
    },
    /// Put a backup into the state folder of a scale that is not running
    #[command(after_help = "Example:
  tarebus restore scale.backup --state state")]
    Restore {
        /// What `tarebus backup` printed
        file: PathBuf,
        /// The scale's state folder
        #[arg(long, value_name = "DIR")]
        state: PathBuf,
        /// Open the seal for this, as the audit trail will show
        #[arg(long)]
        unseal: bool,
    },
    /// Print the completions for a shell
    #[command(after_help = "Examples:
  tarebus completions bash > ~/.local/share/bash-completion/completions/tarebus
  tarebus completions fish > ~/.config/fish/completions/tarebus.fish")]
    Completions { shell: clap_complete::Shell },
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn the_command_line_keeps_its_names_and_defaults() {
        let mut lines = Vec::new();
        for command in Cli::command().get_subcommands() {
            for option in command.get_arguments() {
                let name = option
                    .get_long()
                    .map_or_else(|| option.get_id().to_string(), |it| format!("--{it}"));
                let line = format!("{} {name}", command.get_name());
                let defaults = option.get_default_values();
                lines.push(
                    defaults
                        .iter()
                        .fold(line.clone(), |line, it| format!("{line}, {it:?} by default")),
                );
                let choices = option.get_possible_values();
                lines.extend(choices.iter().map(|it| format!("{line} takes {}", it.get_name())));
            }
        }
        tarebus_promises::keep("program", &lines);
    }

    #[test]
    fn every_example_in_the_help_is_a_valid_command_line() {
        let cli = Cli::command();
        for command in cli.get_subcommands().chain([&cli]) {
            let help = command.get_after_help().unwrap().to_string();
            let examples: Vec<_> = help.lines().filter(|it| it.starts_with("  tarebus ")).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples.into_iter().filter(|it| !it.starts_with("  tarebus  ")) {
                let words = example.split_whitespace().take_while(|&word| word != ">");
                assert!(Cli::try_parse_from(words).is_ok(), "{example}");
            }
        }
    }
}
