//! `profirust_master PORT GSD OUTPUT-BYTES INPUT-BYTES MODULE...`: profirust as the master of slave 1.
//!
//! It takes outputs as lines of hexadecimal, the first of them before it starts. It prints each
//! event, and the inputs when they change.

use std::{
    fs::File,
    io::{self, Read, Write},
    os::unix::fs::OpenOptionsExt,
    sync::mpsc,
    thread,
};

use profirust::{
    Baudrate,
    dp::{DpMaster, Peripheral, PeripheralEvent, PeripheralOptions},
    fdl::{FdlActiveStation, ParametersBuilder},
    phy::ProfibusPhy,
    time::{Duration, Instant},
};
use rustix::fs::OFlags;

/// Its own serial port insists on a mode that a pty lacks.
struct Pty(File, Vec<u8>);

impl ProfibusPhy for Pty {
    fn poll_transmission(&mut self, _: Instant) -> bool {
        false
    }

    fn transmit_data<F: FnOnce(&mut [u8]) -> (usize, R), R>(&mut self, _: Instant, fill: F) -> R {
        let mut buffer = [0; 256];
        let (length, result) = fill(&mut buffer);
        self.0.write_all(&buffer[..length]).unwrap();
        result
    }

    fn receive_data<F: FnOnce(&[u8]) -> (usize, R), R>(&mut self, _: Instant, take: F) -> R {
        // It ends with the error that there is no more for now.
        self.0.read_to_end(&mut self.1).ok();
        let (length, result) = take(&self.1);
        self.1.drain(..length);
        result
    }
}

fn main() {
    let arguments: Vec<_> = std::env::args().collect();
    let [_, port, gsd, outputs, inputs, modules @ ..] = &arguments[..] else { panic!("too few") };
    let gsd = gsd_parser::parse_from_file(gsd);
    let identifier = |name: &String| {
        gsd.available_modules.iter().find(|module| module.name == *name).unwrap().config.clone()
    };
    let config: Vec<_> = modules.iter().flat_map(identifier).collect();
    let parameters = gsd_parser::PrmBuilder::new(&gsd.user_prm_data).into_bytes();
    let options = PeripheralOptions {
        ident_number: gsd.ident_number,
        user_parameters: Some(&parameters),
        config: Some(&config),
        max_tsdr: gsd.max_tsdr.b19200,
        fail_safe: gsd.fail_safe,
        ..Default::default()
    };
    let [outputs, inputs] = [outputs, inputs].map(|size| vec![0; size.parse().unwrap()]);
    let mut master = DpMaster::new(vec![]);
    let slave =
        master.add(Peripheral::new(1, options, inputs, outputs).with_diag_buffer(vec![0; 64]));
    let mut station = FdlActiveStation::new(
        ParametersBuilder::new(0, Baudrate::B19200)
            .highest_station_address(2)
            .slot_bits(2000)
            .max_retry_limit(3)
            .watchdog_timeout(Duration::from_secs(1))
            .build_verified(&master),
    );
    let flags = (OFlags::NONBLOCK | OFlags::NOCTTY).bits().cast_signed();
    let mut pty =
        Pty(File::options().read(true).write(true).custom_flags(flags).open(port).unwrap(), vec![]);

    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        io::stdin().lines().map_while(Result::ok).try_for_each(|it| sender.send(it))
    });
    let (mut line, mut shown) = (lines.recv().ok(), vec![]);
    station.set_online();
    master.enter_operate();
    loop {
        if let Some(line) = line {
            for (place, byte) in master.get_mut(slave).pi_q_mut().iter_mut().enumerate() {
                *byte = u8::from_str_radix(&line[2 * place..][..2], 16).unwrap();
            }
        }
        station.poll(Instant::now(), &mut pty, &mut master);
        let event = master.take_last_events().peripheral.map(|(_, event)| event);
        let slave = master.get_mut(slave);
        match event {
            Some(PeripheralEvent::DataExchanged) if slave.pi_i() != shown => {
                shown = slave.pi_i().to_vec();
                println!(
                    "inputs {}",
                    String::from_iter(shown.iter().map(|it| format!("{it:02x}")))
                );
            }
            Some(PeripheralEvent::Diagnostics) => {
                let diagnosis = slave.last_diagnostics().unwrap();
                println!("Diagnostics {:?} {:?}", diagnosis.flags, diagnosis.extended_diagnostics);
            }
            Some(PeripheralEvent::DataExchanged) | None => {}
            Some(event) => println!("{event:?}"),
        }
        thread::sleep(std::time::Duration::from_millis(1));
        line = lines.try_recv().ok();
    }
}
