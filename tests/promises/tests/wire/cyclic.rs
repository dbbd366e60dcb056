//! What goes to a master unasked: the cyclic images, and the strings of the serial protocols.

use tarebus::{
    Bus, CyclicImage, Image, Instant, Link, cip::Application, dictionary::Direction,
    profiles::text::Terminal,
};

use crate::probe::{Probed, hex, in_each_state};

const BUSES: [Bus; 9] = {
    use Bus::*;
    [Ethercat, EthernetIp, Profinet, Profibus, DeviceNet, Powerlink, CcLink, Sercos, Other]
};

pub(crate) fn lines(instrument: &Probed) -> Vec<String> {
    let profile = instrument.profile();
    let images = || BUSES.into_iter().filter(|&bus| profile.is_on(bus)).map(Image::new);
    let mut lines = Vec::new();
    for (image, bus) in images().map(|image| (image, image.bus())) {
        for (number, name) in image.modules(instrument) {
            for direction in [Direction::Transmit, Direction::Receive] {
                let fields = image.with_modules([number]).fields(instrument, direction);
                let fields: Vec<_> = fields.map(|(name, it)| format!("{name} {it:?}")).collect();
                lines.push(format!(
                    "{bus:?} module {number} {name:?}, {direction:?}: {}",
                    fields.join(", ")
                ));
            }
        }
    }
    if profile.is_on(Bus::EthernetIp) {
        lines.push(format!("{:?}", instrument.assemblies()));
    }
    let protocols = profile.protocols().iter();
    lines.extend(protocols.clone().map(|it| format!("protocol {} at {}", it.name(), it.baud())));
    lines.extend(in_each_state(instrument, |it| {
        let inputs = images().map(|image| {
            let mut bytes = vec![0; image.size(it, Direction::Transmit)];
            it.read_inputs(Link::CYCLIC, image, &mut bytes).unwrap();
            format!("{:?} sends {}", image.bus(), hex(&bytes))
        });
        let strings = protocols.clone().map(|protocol| {
            let mut terminal = Terminal::new(protocol);
            let sent = terminal.poll(Instant::ZERO, &mut it.clone()).unwrap_or_default();
            format!("protocol {} sends \"{}\"", protocol.name(), sent.escape_ascii())
        });
        inputs.chain(strings).collect()
    }));
    lines
}
