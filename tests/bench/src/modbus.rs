//! Modbus TCP: the program and its peers, all on one core with their client.

use std::{
    io::{Read, Write},
    net::{Shutdown, SocketAddr, TcpStream},
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    task::JoinSet,
};

use crate::rig::{Server, command, micros, quantile, row, time};

/// Reads eight registers.
pub(crate) const REQUEST: [u8; 12] = [0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 8];
/// The registers themselves are not compared.
pub(crate) const REPLY: [u8; 25] = *b"\0\x01\0\0\0\x13\x01\x03\x10................";
const HEAD: usize = 9;

pub(crate) const PROGRAM: &str = "tarebus run --load 12.5 --modbus-tcp 127.0.0.1:0";
const SERVERS: [&str; 4] = [PROGRAM, "libmodbus-server", "bench --tokio-modbus", "bench --echo"];
/// The servers take turns, so that a slow spell of the machine hits all alike.
const ROUNDS: usize = 31;

/// Sends `count` requests, `depth` at a time. Returns how many were answered in a second.
pub(crate) fn rate(server: SocketAddr, depth: usize, count: usize) -> Result<f64> {
    let mut stream = TcpStream::connect(server)?;
    stream.set_nodelay(true)?;
    let (requests, mut replies) = (REQUEST.repeat(depth), REPLY.repeat(depth));
    let elapsed = time(|| {
        (0..count / depth).try_for_each(|_| {
            stream.write_all(&requests)?;
            stream.read_exact(&mut replies)?;
            replies.chunks(REPLY.len()).try_for_each(check)
        })
    })?;
    Ok(count as f64 * 1e6 / elapsed)
}

fn check(reply: &[u8]) -> Result<()> {
    ensure!(reply[..HEAD] == REPLY[..HEAD], "a wrong reply: {reply:02X?}");
    Ok(())
}

/// The time of each request, while so many clients send `each` without a pause.
#[tokio::main(flavor = "current_thread")]
pub(crate) async fn crowd(server: SocketAddr, clients: usize, each: usize) -> Result<Vec<f64>> {
    let mut streams = Vec::new();
    for _ in 0..clients {
        streams.push(tokio::net::TcpStream::connect(server).await?);
    }
    let tasks = streams.into_iter().map(|mut stream| async move {
        stream.set_nodelay(true)?;
        let (mut times, mut reply) = (Vec::with_capacity(each), REPLY);
        for _ in 0..each {
            let start = Instant::now();
            stream.write_all(&REQUEST).await?;
            stream.read_exact(&mut reply).await?;
            times.push(micros(start.elapsed()));
            check(&reply)?;
        }
        Ok(times)
    });
    let all: Result<Vec<_>> = JoinSet::from_iter(tasks).join_all().await.into_iter().collect();
    Ok(all?.concat())
}

/// A client that has sent requests until the server has stopped taking them, and reads nothing.
fn stalled(server: SocketAddr) -> Result<TcpStream> {
    let (mut stream, requests) = (TcpStream::connect(server)?, REQUEST.repeat(1000));
    stream.set_write_timeout(Some(Duration::from_millis(300)))?;
    while stream.write_all(&requests).is_ok() {}
    Ok(stream)
}

/// The 99th percentile of a PLC's reply time, while a client pipelines writes on 12 connections.
fn beside_a_flood(server: SocketAddr) -> Result<f64> {
    // Setpoint 1 changes with each of them.
    let write = |value| [0, 1, 0, 0, 0, 11, 1, 16, 4, 176, 0, 2, 4, 0, 0, 0, value];
    let writes = [write(1), write(2)].concat().repeat(500);
    let flood: Vec<_> = (0..12).map(|_| TcpStream::connect(server)).collect::<Result<_, _>>()?;
    std::thread::scope(|scope| {
        for mut stream in &flood {
            let writes = &writes;
            scope.spawn(move || while stream.write_all(writes).is_ok() {});
            scope.spawn(move || std::io::copy(&mut stream, &mut std::io::sink()));
        }
        let times = crowd(server, 1, 1000);
        flood.iter().try_for_each(|stream| stream.shutdown(Shutdown::Both))?;
        Ok(quantile(&times?, 0.99))
    })
}

/// Each server's median, and the median of the first one's ratio to it.
fn compare<const N: usize>(
    servers: [SocketAddr; N],
    measure: impl Fn(SocketAddr) -> Result<f64>,
) -> Result<[(f64, f64); N]> {
    let round = |_| servers.into_iter().map(&measure).collect();
    let rounds: Vec<Vec<f64>> = (0..ROUNDS).map(round).collect::<Result<_>>()?;
    let median =
        |of: &dyn Fn(&Vec<f64>) -> f64| quantile(&Vec::from_iter(rounds.iter().map(of)), 0.5);
    Ok(std::array::from_fn(|n| (median(&|it| it[n]), median(&|it| it[0] / it[n]))))
}

pub(crate) fn measure() -> Result<()> {
    let servers = SERVERS.iter().map(|line| Server::start(command(line)?));
    let servers: Vec<_> = servers.collect::<Result<_>>()?;
    let [ours, libmodbus, tokio, echo] = [0, 1, 2, 3].map(|n| servers[n].address("modbus-tcp"));
    let (ours, libmodbus, tokio, echo) = (ours?, libmodbus?, tokio?, echo?);

    let [(own, _), peers @ ..] = compare([ours, libmodbus, tokio, echo], |it| rate(it, 1, 10_000))?;
    let targets = [("libmodbus", 1.05), ("tokio-modbus", 1.05), ("a bare TCP echo", 0.95)];
    for ((name, target), (rate, ratio)) in targets.into_iter().zip(peers) {
        let measured = format!("{ratio:.2} × ({own:.0} to {rate:.0} a second)");
        let work = format!("Modbus TCP, one request at a time, beside {name}");
        row(&work, measured, &format!("{target} ×"), ratio >= target);
    }

    let [(own, _), first, second] = compare([ours, libmodbus, tokio], |it| rate(it, 16, 16_000))?;
    let (rate, ratio) = if first.0 > second.0 { first } else { second };
    let measured = format!("{ratio:.1} × ({own:.0} to {rate:.0} a second)");
    row("16 requests pipelined, beside the better of the two", measured, "5 ×", ratio >= 5.0);

    let flooded = Server::start(command(PROGRAM)?)?;
    let slowest = beside_a_flood(flooded.address("modbus-tcp")?)?;
    drop(flooded);
    let work = "A PLC beside 12 connections that pipeline writes: 99th percentile";
    row(work, format!("{slowest:.0} µs"), "under 10,000", slowest < 10_000.0);

    let _stalled = [stalled(ours)?, stalled(tokio)?];
    let slowest = |server| Ok(quantile(&crowd(server, 63, 200)?, 0.99));
    let [(own, _), (theirs, ratio)] = compare([ours, tokio], slowest)?;
    let work = "64 clients, one of which never reads: 99th percentile, beside tokio-modbus";
    row(work, format!("{ratio:.2} × ({own:.0} to {theirs:.0} µs)"), "at most 1 ×", ratio <= 1.0);
    Ok(())
}
