//! `tarebus watch`

mod dialect;
mod ethercat;
mod modbus;

use std::{
    io::{self, IsTerminal, Write},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use clap::{ArgGroup, Args, ValueEnum, value_parser};
use tarebus::profiles::{ByteOrder, Profile, WordOrder};
use tokio::time::{Instant, sleep};

use self::dialect::{DIALECTS, Shown};
use crate::{
    options::{byte_orders, profiles, word_orders},
    port::{Port, PortOptions},
};

const PERIOD: Duration = Duration::from_millis(20);
/// For an answer.
const PATIENCE: Duration = Duration::from_secs(3);
/// For a command's effect: longer than a scale waits for a stable weight.
const EFFECT: Duration = Duration::from_secs(5);

#[derive(Args)]
#[command(group(ArgGroup::new("bus").required(true)))]
pub(crate) struct WatchOptions {
    /// The instrument that the scale is, or speaks the protocol of
    #[arg(long, value_name = "NAME", default_value = "standard", value_parser = profiles(), ignore_case = true)]
    profile: &'static Profile,
    /// Read it over Modbus TCP, such as at 127.0.0.1:5020
    #[arg(long, value_name = "ADDR", group = "bus")]
    modbus_tcp: Option<Port>,
    /// Read it over Modbus RTU
    #[arg(long, value_name = "DEV", group = "bus")]
    modbus_rtu: Option<Port>,
    /// Read it as the EtherCAT master of this interface; all outputs on the line are 0 meanwhile
    #[arg(long, value_name = "IFACE", group = "bus")]
    ethercat: Option<String>,
    /// Its place on the EtherCAT line, from 1
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u8).range(1..=64))]
    position: u8,
    /// Send this command first
    #[arg(long, value_name = "COMMAND", ignore_case = true)]
    send: Option<Order>,
    /// Print one reading and end; the exit status is 1 if it has no valid weight
    #[arg(long)]
    once: bool,
    /// The number of cells, which a WT 05's map depends on
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u8).range(1..=8))]
    cells: u8,
    /// The order of the halves of 32-bit values on Modbus
    #[arg(long, value_name = "ORDER", default_value = "high-first", ignore_case = true, value_parser = word_orders())]
    word_order: WordOrder,
    /// The byte order of the EtherCAT image [default: big for wt05, otherwise little]
    #[arg(long, value_name = "ORDER", ignore_case = true, value_parser = byte_orders())]
    byte_order: Option<ByteOrder>,
    #[command(flatten)]
    ports: PortOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Order {
    Zero,
    Tare,
    /// Clear the tare
    Gross,
}

impl Order {
    fn has_acted(self, shown: &Shown) -> bool {
        match self {
            Self::Zero => shown.is_valid && shown.gross == 0,
            Self::Tare => shown.is_valid && shown.is_tared && shown.net == 0,
            Self::Gross => !shown.is_tared,
        }
    }
}

/// A scale, as a master on some bus has it.
trait Master {
    async fn read(&mut self) -> Result<Shown>;
    /// Puts a code into the command word.
    async fn command(&mut self, code: u16) -> Result<()>;
}

pub(crate) fn watch(options: &WatchOptions) -> Result<()> {
    let name = options.profile.name();
    let dialect =
        DIALECTS.iter().find(|it| it.profile == name).context("this profile cannot be watched")?;
    let code = options.send.map(|order| {
        dialect.codes[order as usize]
            .with_context(|| format!("the profile {name} has no such command on this bus"))
    });
    let order = options.send.zip(code.transpose()?);
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        match &options.ethercat {
            Some(interface) => {
                follow(ethercat::open(interface, dialect, options).await?, order, options.once)
                    .await
            }
            None => follow(modbus::open(dialect, options).await?, order, options.once).await,
        }
    })
}

async fn follow(mut master: impl Master, order: Option<(Order, u16)>, once: bool) -> Result<()> {
    if let Some((order, code)) = order {
        master.command(0).await?;
        master.command(code).await.context("the scale has refused the command")?;
        let deadline = Instant::now() + EFFECT;
        while !order.has_acted(&master.read().await?) {
            ensure!(
                Instant::now() < deadline,
                "the scale has not carried out the command: is the weight stable, and within range for it?"
            );
            sleep(PERIOD).await;
        }
    }
    let (mut last, in_place) = (String::new(), io::stdout().is_terminal() && !once);
    loop {
        let shown = master.read().await.inspect_err(|_| {
            if in_place {
                println!("\r\x1B[Kno answer")
            }
        })?;
        let line = shown.to_string();
        if line != last {
            match in_place {
                true => {
                    write!(io::stdout(), "\r\x1B[K{line}").and_then(|()| io::stdout().flush())?
                }
                false => writeln!(io::stdout(), "{line}")?,
            }
        }
        if once {
            ensure!(shown.is_valid, "the scale has no valid weight");
            return Ok(());
        }
        last = line;
        sleep(PERIOD).await;
    }
}
