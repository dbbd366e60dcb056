//! The runner against tokio-modbus, and against clients that behave badly.

use std::{net::SocketAddr, time::Duration};

use tarebus::{
    Command, Identity, Instrument, Quantity, Refusal, STANDARD, Setting, Settings, Status, Weigher,
    adc::Simulator,
    linux::{Runner, Running, SharedAdc},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpSocket, TcpStream},
    time::timeout,
};
use tokio_modbus::{ExceptionCode, client::Context, prelude::*};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(30);
const READ_GROSS: [u8; 12] = [0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 2];

fn runner() -> Runner<Instrument> {
    let mut settings = Settings::default();
    settings.set(Setting::MASTER_TIMEOUT, 200).unwrap();
    let mut adc = Simulator::new(&mut settings).unwrap();
    adc.set_load(12.into());
    Runner::new(Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST))
        .adc(adc)
        .modbus_tcp("127.0.0.1:0")
}

async fn start(runner: Runner<Instrument>) -> (Running<Instrument>, SocketAddr) {
    let running = runner.start().await.unwrap();
    let mut device = running.handle();
    while !device.read(|scale| scale.reading().status().contains(Status::STABLE)) {
        timeout(PATIENCE, device.changed()).await.unwrap().unwrap();
    }
    let address = running.endpoints()[0].socket.unwrap();
    (running, address)
}

async fn connect_from(host: &str, address: SocketAddr) -> Context {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(format!("{host}:0").parse().unwrap()).unwrap();
    tcp::attach(socket.connect(address).await.unwrap())
}

async fn is_served(stream: &mut TcpStream) -> bool {
    let mut reply = [0; 13];
    stream.write_all(&READ_GROSS).await.is_ok()
        && timeout(PATIENCE, stream.read_exact(&mut reply)).await.unwrap().is_ok()
}

#[tokio::test]
async fn an_application_s_command_waits_for_rest_and_for_the_disk() {
    let folder = tempfile::tempdir().unwrap();
    let mut settings = Settings::default();
    settings.set(Setting::STABILITY_WAIT, 30_000).unwrap();
    let adc = SharedAdc::new(Simulator::new(&mut settings).unwrap());
    let instrument = Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST);
    let runner = Runner::new(instrument).adc(adc.clone()).state_dir(folder.path());
    let (running, _) = start(runner.modbus_tcp("127.0.0.1:0")).await;
    let mut scale = running.handle();
    assert_eq!(scale.command(Command::Tare).await, Err(Refusal::NothingToTare));

    adc.lock().set_load(12.into());
    while scale.reading().status().contains(Status::STABLE) {
        timeout(PATIENCE, scale.changed()).await.unwrap().unwrap();
    }
    let tare = tokio::spawn(async move { scale.command(Command::Tare).await });
    assert_eq!(tare.await.unwrap(), Ok(()));
    assert_eq!(running.handle().reading().get(Quantity::Tare), 1200);

    assert!(!folder.path().join("setup").exists());
    assert_eq!(running.handle().command(Command::Save).await, Ok(()));
    assert!(folder.path().join("setup").exists());
}

#[tokio::test]
async fn tokio_modbus_runs_every_function_it_has() -> Result<(), Box<dyn std::error::Error>> {
    let (_running, address) = start(runner()).await;
    let mut master = tcp::connect(address).await?;
    assert_eq!(master.read_input_registers(0, 2).await??, [0, 1200]);
    assert_eq!(master.read_write_multiple_registers(2, 2, 10, &[7]).await??, [0, 0]);
    master.write_multiple_registers(1038, &[0, 0]).await??;
    master.write_multiple_registers(1280, &[0, 1, 0, 1]).await??;
    master.write_multiple_coils(0, &[true, false]).await??;
    master.write_single_coil(1, true).await??;
    master.masked_write_register(11, 0xFFFE, 0).await??;
    assert_eq!(master.read_coils(0, 2).await??, [false, true]);
    assert_eq!(master.read_discrete_inputs(26, 4).await??, [true, true, false, true]);
    master.write_single_register(10, 9).await??;
    assert_eq!(master.read_holding_registers(2, 2).await??, [0, 1200]);
    assert_eq!(master.write_single_register(0, 1).await?, Err(ExceptionCode::IllegalDataAddress));
    Ok(())
}

#[tokio::test]
async fn an_hmi_neither_repeats_the_plcs_command_nor_keeps_its_outputs()
-> Result<(), Box<dyn std::error::Error>> {
    let (_running, address) = start(runner()).await;
    let (mut plc, mut hmi) =
        (connect_from("127.0.0.2", address).await, connect_from("127.0.0.3", address).await);
    plc.write_single_register(10, 7).await??;
    hmi.write_single_register(10, 9).await??;
    let image = plc.read_write_multiple_registers(0, 10, 10, &[7, 0x8001]).await??;
    assert_eq!((image[3], image[8]), (1200, 1));
    let opened = async { while hmi.read_holding_registers(8, 1).await.unwrap().unwrap() != [0] {} };
    Ok(timeout(PATIENCE, opened).await?)
}

#[tokio::test]
async fn a_stranger_is_turned_away_without_taking_anyones_place_but_may_use_the_read_only_listener()
{
    let plc: tarebus::linux::Network = "127.0.0.2".parse().unwrap();
    let runner = runner().modbus_tcp_read_only("127.0.0.1:0").allow(plc).max_connections(1);
    let (running, address) = start(runner).await;
    let mut plc = connect_from("127.0.0.2", address).await;
    assert_eq!(plc.read_holding_registers(2, 2).await.unwrap(), Ok(vec![0, 1200]));
    assert!(!is_served(&mut TcpStream::connect(address).await.unwrap()).await);

    let mut stranger = connect_from("127.0.0.3", running.endpoints()[1].socket.unwrap()).await;
    for refused in [
        stranger.write_single_register(10, 7).await,
        stranger.write_multiple_registers(10, &[7]).await,
        stranger.masked_write_register(10, 0, 7).await,
        stranger.read_write_multiple_registers(0, 1, 10, &[7]).await.map(|it| it.map(drop)),
        stranger.write_single_coil(0, true).await,
        stranger.write_multiple_coils(0, &[true]).await,
    ] {
        assert_eq!(refused.unwrap(), Err(ExceptionCode::IllegalFunction));
    }
    for client in [&mut stranger, &mut plc] {
        assert_eq!(client.read_holding_registers(2, 2).await.unwrap(), Ok(vec![0, 1200]));
    }
}

#[tokio::test]
async fn every_connection_is_served_and_ends_with_the_device_whether_it_has_a_thread_or_not() {
    let (running, address) = start(runner()).await;
    let mut streams = Vec::new();
    for _ in 0..8 {
        streams.push(TcpStream::connect(address).await.unwrap());
        assert!(is_served(streams.last_mut().unwrap()).await);
    }
    // The first ones give up their threads now, in the midst of a request.
    for stream in &mut streams[1..] {
        stream.write_all(&READ_GROSS[..5]).await.unwrap();
        tokio::task::yield_now().await;
        stream.write_all(&READ_GROSS[5..]).await.unwrap();
        timeout(PATIENCE, stream.read_exact(&mut [0; 13])).await.unwrap().unwrap();
        assert!(is_served(stream).await);
    }
    drop(running);
    for mut stream in streams {
        assert_eq!(timeout(PATIENCE, stream.read(&mut [0])).await.unwrap().unwrap(), 0);
    }
}

#[tokio::test]
async fn at_the_limit_the_longest_idle_connection_makes_room() {
    let (_running, address) = start(runner().max_connections(3)).await;
    let mut streams = Vec::new();
    for _ in 0..3 {
        streams.push(TcpStream::connect(address).await.unwrap());
    }
    for recent in [1, 0, 2] {
        assert!(is_served(&mut streams[recent]).await);
    }
    assert!(is_served(&mut TcpStream::connect(address).await.unwrap()).await);
    for (stream, kept) in streams.iter_mut().zip([true, false, true]) {
        assert_eq!(is_served(stream).await, kept);
    }
}

#[tokio::test]
async fn a_flood_of_requests_is_answered_in_full_even_after_the_client_has_stopped_sending() {
    let (_running, address) = start(runner()).await;
    let (mut from, mut to) = TcpStream::connect(address).await.unwrap().into_split();
    tokio::spawn(async move { to.write_all(&READ_GROSS.repeat(20_000)).await });
    let mut replies = Vec::new();
    timeout(PATIENCE, from.read_to_end(&mut replies)).await.unwrap().unwrap();
    assert!(replies == [0, 1, 0, 0, 0, 7, 1, 3, 4, 0, 0, 4, 0xB0].repeat(20_000));
}

#[tokio::test]
async fn clients_that_never_read_or_speak_no_modbus_do_not_hold_up_the_others() {
    let (running, address) = start(runner()).await;
    let deaf = TcpStream::connect(address).await.unwrap();
    while timeout(Duration::from_millis(200), deaf.writable()).await.is_ok() {
        let pending = [0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 125].repeat(64);
        // A write that is cut short would garble the stream.
        if deaf.try_write(&pending).is_ok_and(|written| written < pending.len()) {
            break;
        }
    }
    let mut browser = TcpStream::connect(address).await.unwrap();
    browser.write_all(b"GET / HTTP/1.1\r\n\r\n").await.unwrap();
    assert!(!is_served(&mut browser).await);
    assert!(is_served(&mut TcpStream::connect(address).await.unwrap()).await);
    assert_eq!(running.handle().read(|scale| scale.reading().get(Quantity::Gross)), 1200);
}

#[tokio::test]
async fn a_state_folder_serves_one_process_and_a_failed_write_is_an_exception()
-> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let (_running, address) = start(runner().state_dir(folder.path())).await;
    let second = runner().state_dir(folder.path()).start().await.unwrap_err();
    assert!(second.to_string().contains("another process uses it"));

    std::fs::create_dir(folder.path().join("setup.new"))?;
    let mut master = tcp::connect(address).await?;
    assert_eq!(
        master.write_single_register(10, 99).await?,
        Err(ExceptionCode::ServerDeviceFailure)
    );
    Ok(())
}

#[tokio::test]
async fn a_tokio_modbus_server_answers_as_our_own_does() -> Result<(), Box<dyn std::error::Error>> {
    use tokio_modbus::{Request::*, prelude::ReadCode, server::tcp::Server};
    let folders = [tempfile::tempdir()?, tempfile::tempdir()?];
    let (_ours, our_address) = start(runner().state_dir(folders[0].path())).await;
    let (theirs, _) = start(runner().state_dir(folders[1].path())).await;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let (their_address, service) =
        (listener.local_addr()?, tarebus::linux::ModbusService::new(theirs.handle()));
    tokio::spawn(async move {
        let connected = |stream, _| std::future::ready(Ok(Some((service.clone(), stream))));
        Server::new(listener).serve(&connected, drop).await
    });

    let (mut first, mut second) =
        (tcp::connect(our_address).await?, tcp::connect(their_address).await?);
    let mut exceptions = 0;
    for request in [
        ReadHoldingRegisters(0, 4),
        WriteMultipleRegisters(1200, vec![0, 777].into()),
        WriteSingleRegister(10, 99),
        WriteSingleCoil(0, true),
        WriteMultipleCoils(1, vec![true, false, true].into()),
        MaskWriteRegister(11, 0xFFFF, 0),
        ReadWriteMultipleRegisters(9, 3, 12, vec![1, 2].into()),
        ReadInputRegisters(1200, 2),
        ReadCoils(0, 8),
        ReadDiscreteInputs(0, 8),
        ReadDeviceIdentification(ReadCode::Basic, 0),
        ReadHoldingRegisters(9000, 1),
        ReportServerId,
    ] {
        let answer = second.call(request.clone()).await?;
        assert_eq!(answer, first.call(request).await?);
        exceptions += u8::from(answer.is_err());
    }
    assert!(exceptions == 2 && folders[1].path().join("setup").exists());
    Ok(())
}
