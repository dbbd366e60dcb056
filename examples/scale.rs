//! A whole instrument: a simulated scale on Modbus TCP and CANopen, which prints its weight.

use tarebus::{Identity, Instrument, STANDARD, Settings, Weigher};
use tarebus::{adc::Simulator, canopen::NodeId, linux::Runner};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::new("30 kg".parse()?, "0.01 kg".parse()?)?;
    let mut adc = Simulator::new(&mut settings)?;
    adc.set_load("12.5".parse()?);

    let running = Runner::new(Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST))
        .adc(adc)
        .modbus_tcp("127.0.0.1:5020")
        .socketcand("127.0.0.1:29536", NodeId::new(5)?)
        .start()
        .await?;
    loop {
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        if let Some(net) = running.handle().reading().net() {
            println!("{net}");
        }
    }
}
