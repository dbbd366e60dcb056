//! `tokio_modbus_master ADDRESS` prints gross and net of a device with the standard profile.

use tokio_modbus::prelude::*;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let address = std::env::args().nth(1).ok_or("which address?")?;
    let words = tcp::connect(address.parse()?).await?.read_holding_registers(0, 4).await??;
    for weight in words.chunks(2) {
        println!("{}", i32::from(weight[0]) << 16 | i32::from(weight[1]));
    }
    Ok(())
}
