//! `ethercrab_master INTERFACE COUNT` takes that many standard scales, each loaded with 12.5 kg,
//! through all that a master does. It fails if they do not behave.

use std::time::{Duration, Instant};

use ethercrab::{
    AlStatusCode, MainDevice, MainDeviceConfig, PduStorage, Timeouts,
    std::{ethercat_now, tx_rx_task},
};

static FRAMES: PduStorage<16, { PduStorage::element_size(1100) }> = PduStorage::new();

const PATIENCE: Duration = Duration::from_secs(30);
const AL_CONTROL: u16 = 0x0120;
const AL_STATUS: u16 = 0x0130;
const AL_STATUS_CODE: u16 = 0x0134;
const WATCHDOG_TIME: u16 = 0x0420;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, interface, count] =
        <[String; 3]>::try_from(std::env::args().collect::<Vec<_>>()).expect("two arguments");
    let count: usize = count.parse()?;
    let (tx, rx, frames) = FRAMES.try_split().expect("split once");
    tokio::spawn(tx_rx_task(&interface, tx, rx)?);
    let timeouts = Timeouts {
        pdu: PATIENCE,
        eeprom: PATIENCE,
        mailbox_echo: PATIENCE,
        mailbox_response: PATIENCE,
        state_transition: PATIENCE,
        ..Timeouts::default()
    };
    let master = MainDevice::new(
        frames,
        timeouts,
        MainDeviceConfig { dc_static_sync_iterations: 100, ..MainDeviceConfig::default() },
    );

    let group = master.init_single_group::<8, 256>(ethercat_now).await?;
    assert_eq!(group.len(), count);
    for (scale, place) in group.iter(&master).zip(1..) {
        assert_eq!(scale.identity().serial, place);
        assert!(scale.name().starts_with("tarebus"));
        scale.sdo_write(0x3064, 2, 4000 + place).await?;
        assert_eq!(scale.sdo_read::<u32>(0x3064, 2).await?, 4000 + place);
        assert!(scale.sdo_write(0x300A, 0, 10_u32).await.is_err());
        // A second, so that a busy machine does not trip it early.
        scale.register_write(WATCHDOG_TIME, 10_000_u16).await?;
    }
    let group = group.into_op(&master).await?;

    // Cycles with these outputs until every scale shows this net weight and these outputs on.
    let run = async |command: u8, net: i32, outputs_on: u8| {
        let start = Instant::now();
        loop {
            for scale in group.iter(&master) {
                scale.outputs_raw_mut().copy_from_slice(&[command, 0, 1, 0x80, 0, 0, 0, 0]);
            }
            let counter = group.tx_rx(&master).await.expect("a frame").working_counter;
            let is_there =
                |inputs: &[u8]| inputs[4..8] == net.to_le_bytes() && inputs[16] == outputs_on;
            if group.iter(&master).all(|scale| is_there(&scale.inputs_raw())) {
                return usize::from(counter);
            }
            assert!(
                start.elapsed() < PATIENCE,
                "no net weight of {net} with the outputs {outputs_on}"
            );
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    assert_eq!(run(0, 1250, 1).await, 3 * count);
    assert_eq!(run(7, 0, 1).await, 3 * count);

    let wait_for = async |status: u16| {
        let start = Instant::now();
        for scale in group.iter(&master) {
            while scale.register_read::<u16>(AL_STATUS).await.expect("a frame") != status {
                assert!(start.elapsed() < PATIENCE, "no AL status {status:#x}");
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        }
    };
    wait_for(0x14).await;
    assert_eq!(run(7, 0, 0).await, count, "inputs go on, and outputs are not taken");
    for (control, status) in [(0x14_u16, 0x04), (0x08, 0x08)] {
        for scale in group.iter(&master) {
            let code: AlStatusCode = scale.register_read(AL_STATUS_CODE).await?;
            assert_eq!(code == AlStatusCode::SyncManagerWatchdog, control == 0x14);
            scale.register_write(AL_CONTROL, control).await?;
        }
        wait_for(status).await;
    }
    assert_eq!(run(9, 1250, 1).await, 3 * count);
    Ok(())
}
