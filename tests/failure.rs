//! A device that misbehaves, and clients that leave it no time.

use std::{net::SocketAddr, time::Duration};

use tarebus::{
    Device, Identity, Link, Progress,
    linux::{Runner, Running},
    modbus::{Exception, Registers, Table},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(30);
const PANIC: u8 = 13;

#[derive(Default)]
struct Valve {
    is_on: bool,
    writes: u16,
}

impl Device for Valve {
    fn identity(&self) -> &Identity {
        &Identity::TEST
    }

    fn master_lost(&mut self, _: Link) {
        self.is_on = false;
    }
}

impl Registers for Valve {
    fn read(&mut self, _: Link, _: Table, _: u16, values: &mut [u16]) -> Result<(), Exception> {
        values.fill(self.writes);
        Ok(())
    }

    fn write(&mut self, _: Link, first: u16, _: &[u16]) -> Result<Progress, Exception> {
        assert_ne!(first, u16::from(PANIC), "as a device might");
        std::thread::sleep(Duration::from_micros(100));
        (self.is_on, self.writes) = (true, self.writes.wrapping_add(1));
        Ok(Progress::Done)
    }
}

async fn start() -> (Running<Valve>, SocketAddr) {
    let running = Runner::new(Valve::default()).modbus_tcp("127.0.0.1:0").start().await.unwrap();
    let address = running.endpoints()[0].socket.unwrap();
    (running, address)
}

fn request(function: u8, address: u8) -> [u8; 12] {
    [0, 0, 0, 0, 0, 6, 1, function, 0, address, 0, 1]
}

/// The reply's last word, unless the connection has ended.
async fn ask(stream: &mut TcpStream, function: u8, address: u8) -> Option<u16> {
    let mut reply = vec![0; if function == 3 { 11 } else { 12 }];
    stream.write_all(&request(function, address)).await.ok()?;
    timeout(PATIENCE, stream.read_exact(&mut reply)).await.unwrap().ok()?;
    reply.last_chunk().copied().map(u16::from_be_bytes)
}

/// The first few connections have a thread each, and the others a task.
#[tokio::test]
async fn a_panic_on_any_connection_ends_the_service_with_the_outputs_off() {
    for connections in [2, 10] {
        let (mut running, address) = start().await;
        let mut streams = Vec::new();
        for _ in 0..connections {
            streams.push(TcpStream::connect(address).await.unwrap());
            assert!(ask(streams.last_mut().unwrap(), 6, 0).await.is_some());
        }
        assert_eq!(ask(streams.last_mut().unwrap(), 6, PANIC).await, None);
        assert_eq!(ask(&mut streams[0], 6, 0).await, None, "the poisoned device is served on");

        // Also for an application that does not wait for the failure.
        let mut device = running.handle();
        while timeout(PATIENCE, device.changed()).await.unwrap().is_ok() {}
        assert!(!device.read(|valve| valve.is_on));
        assert!(running.failure().await.to_string().contains("has panicked"));
    }
}

#[tokio::test]
async fn a_panic_of_the_application_while_it_has_the_device_ends_the_service() {
    let (mut running, _) = start().await;
    let device = running.handle();
    let change = move || device.update(|valve| panic!("half done: {}", valve.writes));
    assert!(std::thread::spawn(change).join().is_err());
    timeout(PATIENCE, running.failure()).await.unwrap();
}

/// It counts the writes that get ahead of a request, so the machine's speed does not matter.
#[tokio::test]
async fn a_client_that_pipelines_on_many_connections_gets_only_a_few_writes_ahead_of_a_plc() {
    let (running, address) = start().await;
    let (mut plc, device) = (TcpStream::connect(address).await.unwrap(), running.handle());
    for _ in 0..12 {
        let (mut replies, mut requests) = TcpStream::connect(address).await.unwrap().into_split();
        tokio::spawn(async move { tokio::io::copy(&mut replies, &mut tokio::io::sink()).await });
        tokio::spawn(async move {
            requests.write_all(&request(6, 0).repeat(5000)).await.map(|()| requests)
        });
    }
    let mut ahead = Vec::new();
    for _ in 0..21 {
        tokio::time::sleep(Duration::from_millis(5)).await;
        let before = device.read(|valve| valve.writes);
        ahead.push(ask(&mut plc, 3, 0).await.unwrap() - before);
    }
    ahead.sort_unstable();
    assert!(ahead[10] < 40 && device.read(|valve| valve.writes) > 100, "{ahead:?}");
}
