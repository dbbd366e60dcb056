//! A program can tell by an error's kind what has to be done about it.

#![cfg(feature = "default")]

use std::{fs, net::TcpListener};

use tarebus_base::Instant;
use tarebus_core::{Adc, Sample, Settings, Weigher};
use tarebus_device::Identity;
use tarebus_linux::{Backup, ErrorKind, Gpio, Iio, Network, Runner, SerialPort, StateDir};
use tarebus_modbus::{Line, ServerAddress};
use tarebus_profiles::{Instrument, STANDARD};

fn runner() -> Runner<Instrument> {
    Runner::new(Instrument::new(&STANDARD, Weigher::new(Settings::default()), Identity::TEST))
}

async fn kind(runner: Runner<Instrument>) -> ErrorKind {
    runner.start().await.map(drop).unwrap_err().kind()
}

#[tokio::test]
async fn a_port_a_folder_or_a_file_name_that_is_taken_is_in_use() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    assert_eq!(kind(runner().modbus_tcp(listener.local_addr().unwrap())).await, ErrorKind::InUse);

    let folder = tempfile::tempdir().unwrap();
    let _locked = StateDir::open(folder.path()).unwrap();
    assert_eq!(kind(runner().state_dir(folder.path())).await, ErrorKind::InUse);

    let file = tempfile::NamedTempFile::new().unwrap();
    assert_eq!(kind(runner().recorded_adc(Panicking, file.path())).await, ErrorKind::InUse);
}

#[tokio::test]
async fn hardware_that_is_not_there_is_not_found() {
    let line = Line::new(ServerAddress::new(1).unwrap(), 9600);
    let node = tarebus_powerlink::NodeId::new(1).unwrap();
    for runner in [
        runner().modbus_rtu(SerialPort::new("/nonexistent/tty"), line),
        runner().powerlink("nonexistent0", node),
        runner().ethercat_lan9252("/nonexistent/spi", tarebus_ethercat::Config::new()),
    ] {
        assert_eq!(kind(runner).await, ErrorKind::NotFound);
    }
    assert_eq!(Iio::open("/nonexistent").unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(Gpio::new("/nonexistent:3").input().unwrap_err().kind(), ErrorKind::NotFound);
}

#[tokio::test]
async fn what_can_never_work_is_an_invalid_configuration() {
    let too_many = (0..17).fold(runner(), |runner, _| runner.modbus_tcp("127.0.0.1:0"));
    assert_eq!(kind(too_many).await, ErrorKind::InvalidConfig);
    assert_eq!(kind(runner().modbus_tcp("127.0.0.1")).await, ErrorKind::InvalidConfig);
    assert_eq!("10.0.0".parse::<Network>().unwrap_err().kind(), ErrorKind::InvalidConfig);
}

#[tokio::test]
async fn damaged_data_is_told_from_the_data_of_a_newer_release() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("canopen-socketcand0"), "not a record").unwrap();
    let node = tarebus_canopen::NodeId::new(1).unwrap();
    let damaged = runner().state_dir(folder.path()).socketcand("127.0.0.1:0", node);
    assert_eq!(kind(damaged).await, ErrorKind::Damaged);

    let parse = |text: &str| text.parse::<Backup>().unwrap_err().kind();
    assert_eq!(parse("tarebus backup 1 setup 00"), ErrorKind::Damaged);
    assert_eq!(parse("tarebus backup 2 end"), ErrorKind::NewerFormat);
}

struct Panicking;

impl Adc for Panicking {
    type Error = std::convert::Infallible;

    fn read(&mut self, _: Instant) -> Result<Option<Sample>, Self::Error> {
        panic!("as a driver might")
    }
}

#[tokio::test]
async fn a_panic_ends_the_run_with_a_kind_of_its_own() {
    let Err(error) = runner().adc(Panicking).run().await;
    assert_eq!(error.kind(), ErrorKind::Panicked);
}
