//! A builder's own integration test: their instrument and a master, on a virtual CAN interface.
//!
//! ```sh
//! sudo ip link add vcan0 type vcan && sudo ip link set vcan0 up
//! TAREBUS_CAN=vcan0 cargo test --test vcan_test -- --ignored
//! ```

use std::{error::Error, io, time::Duration};

use socketcan::{CanFrame, CanSocket, EmbeddedFrame, Frame, Socket};
use tarebus::{
    Identity, Instrument, STANDARD, Settings, Weigher, adc::Simulator, canopen::NodeId,
    linux::Runner, profiles::standard::StatusWord,
};

#[tokio::test]
#[ignore = "needs a vcan interface, named in TAREBUS_CAN"]
async fn the_plc_tares_a_box_by_pdo() -> Result<(), Box<dyn Error>> {
    let interface = std::env::var("TAREBUS_CAN").or(Err("set TAREBUS_CAN to a vcan interface"))?;
    let master = CanSocket::open(&interface)?;
    master.set_read_timeout(Duration::from_secs(10))?;

    let mut settings = Settings::new("30 kg".parse()?, "0.01 kg".parse()?)?;
    let mut adc = Simulator::new(&mut settings)?;
    adc.set_load("1.25".parse()?);
    let instrument = Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST);
    let _running =
        Runner::new(instrument).adc(adc).canopen(&interface, NodeId::new(5)?).start().await?;

    let nets = tokio::task::spawn_blocking(move || -> io::Result<_> {
        while master.read_frame()?.raw_id() != 0x705 {}
        send(&master, 0x000, &[0x01, 5])?;
        let before = net_weight_with(&master, StatusWord::STABLE)?;
        send(&master, 0x205, &[7, 0, 0, 0, 0, 0, 0, 0])?;
        Ok([before, net_weight_with(&master, StatusWord::NET)?])
    });
    assert_eq!(nets.await??, [125, 0]);
    Ok(())
}

fn send(master: &CanSocket, id: u32, data: &[u8]) -> io::Result<()> {
    master.write_frame(&CanFrame::from_raw_id(id, data).ok_or(io::ErrorKind::InvalidInput)?)
}

/// Waits for a TPDO 2 whose status has `flag`.
fn net_weight_with(master: &CanSocket, flag: StatusWord) -> io::Result<i32> {
    for _ in 0..1000 {
        let frame = master.read_frame()?;
        if let (0x285, &[a, b, c, d, low, high, ..]) = (frame.raw_id(), frame.data())
            && StatusWord::from_bits_retain(u16::from_le_bytes([low, high])).contains(flag)
        {
            return Ok(i32::from_le_bytes([a, b, c, d]));
        }
    }
    Err(io::ErrorKind::TimedOut.into())
}
