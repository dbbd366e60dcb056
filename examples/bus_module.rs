//! A scale behind a bought communication module, here a Laumas TLB on CC-Link or on SERCOS III.
//!
//! The module has the link layer, and an exchange buffer that your firmware reaches over SPI or a
//! parallel bus. Implement [`Module`] with its maker's driver, and call [`exchange`] in your main
//! loop. The module below is made up, and so is the PLC behind it.
//!
//! `cargo run --example bus_module [sercos]`

use std::error::Error;

use tarebus::{
    Adc, Bus, CyclicImage, Device, Duration, Identity, Image, Instant, Instrument, Link, Quantity,
    Settings, Weigher, WrongSize, adc::Simulator, dictionary::Direction, profiles::LAUMAS_TLB,
};

/// What every module's driver has in some form.
trait Module {
    /// The master's bytes, if it is connected and running, and the module itself is alive.
    fn outputs(&mut self) -> Option<&[u8]>;

    /// The bytes for the master. The driver hands them to the module all in one go.
    fn inputs(&mut self) -> &mut [u8];
}

/// All that a bus takes. `had_master` is kept from call to call.
fn exchange(
    device: &mut impl CyclicImage,
    module: &mut impl Module,
    image: Image,
    had_master: &mut bool,
) -> Result<(), WrongSize> {
    let written =
        module.outputs().map(|outputs| device.write_outputs(Link::CYCLIC, image, outputs));
    // Most modules clear their buffer when the master is gone. Passing those zeros on would make the
    // PLC's standing command look new when it returns.
    let has_master = written == Some(Ok(()));
    if std::mem::replace(had_master, has_master) && !has_master {
        device.master_lost(Link::CYCLIC);
    }
    // Whatever is wrong with the outputs, the module must not go on serving an old weight.
    device.read_inputs(Link::CYCLIC, image, module.inputs())?;
    written.unwrap_or(Ok(()))
}

struct MadeUp {
    is_connected: bool,
    outputs: Vec<u8>,
    inputs: Vec<u8>,
}

impl Module for MadeUp {
    fn outputs(&mut self) -> Option<&[u8]> {
        self.is_connected.then_some(&self.outputs)
    }

    fn inputs(&mut self) -> &mut [u8] {
        &mut self.inputs
    }
}

/// What happens, the load, and the command and the outputs that the PLC sends if it is there.
const STORY: [(&str, &str, Option<[u16; 2]>); 4] = [
    ("the PLC starts", "10", Some([0, 0])),
    ("it tares, and switches output 1 on", "10", Some([7, 0x8001])),
    ("its cable is pulled", "15", None),
    ("it returns with the same words", "15", Some([7, 0x8001])),
];

/// Returns the net weight in the module's buffer and the outputs that are on, after each step.
fn play(bus: Bus) -> Result<Vec<(u32, i32)>, Box<dyn Error>> {
    let mut settings = Settings::new("30 kg".parse()?, "0.01 kg".parse()?)?;
    let mut adc = Simulator::new(&mut settings)?;
    let mut device = Instrument::new(&LAUMAS_TLB, Weigher::new(settings), Identity::TEST);
    let image = Image::new(bus);
    // On SERCOS the first two words each way are the bus's own, which the module fills in.
    let start = if bus == Bus::Sercos { 4 } else { 0 };
    let [inputs, outputs] =
        [Direction::Transmit, Direction::Receive].map(|it| vec![0; image.size(&device, it)]);
    let mut module = MadeUp { is_connected: false, outputs, inputs };

    let (mut now, mut had_master, mut seen) = (Instant::ZERO, false, Vec::new());
    for (_, load, words) in STORY {
        adc.set_load(load.parse()?);
        module.is_connected = words.is_some();
        let bytes = words.unwrap_or_default().map(u16::to_le_bytes);
        module.outputs[start..][..4].copy_from_slice(bytes.as_flattened());
        for _ in 0..3000 {
            now += Duration::from_millis(1);
            if let Some(sample) = adc.read(now)? {
                device.sample(&sample);
            }
            device.poll(now);
            exchange(&mut device, &mut module, image, &mut had_master)?;
        }
        let net = u32::from_le_bytes(module.inputs[start + 4..][..4].try_into()?);
        seen.push((net, device.reading().get(Quantity::Outputs)));
    }
    Ok(seen)
}

fn main() -> Result<(), Box<dyn Error>> {
    let bus = if std::env::args().any(|word| word == "sercos") { Bus::Sercos } else { Bus::CcLink };
    for ((event, ..), (net, outputs)) in STORY.into_iter().zip(play(bus)?) {
        println!("{bus}: {event:32} net {net:4}, outputs {outputs:03b}");
    }
    Ok(())
}

#[test]
fn a_lost_master_opens_its_output_and_its_tare_does_not_run_again() {
    for bus in [Bus::CcLink, Bus::Sercos] {
        assert_eq!(play(bus).unwrap(), [(1000, 0), (0, 1), (500, 0), (500, 1)]);
    }
}
