//! The Assembly object, class 04h: the device's image.

use heapless::Vec;
use tarebus_base::Instant;
use tarebus_device::{
    Bus, Image, Link, Unfit,
    sessions::{Delivery, announce},
};
use tarebus_support::{Writer, copy, sizes};

use crate::{Application, Refusal, status::Outcome};

/// The most bytes of an image each way.
pub(crate) const MAX_IMAGE: usize = 128;
pub(crate) const DATA: u16 = 3;
const SIZE: u16 = 4;
/// The run/idle header of a device that runs.
pub(crate) const RUN: u32 = 1;

/// The instances of a device's assemblies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Assemblies {
    pub(crate) input: u16,
    pub(crate) output: u16,
    pub(crate) configuration: u16,
    pub(crate) has_header: bool,
}

impl Assemblies {
    /// Input 101, output 100 and configuration 128.
    pub const DEFAULT: Self = Self::new(101, 100, 128);

    /// The inputs, the outputs, and a configuration of no bytes. On EtherNet/IP, 198 and 199 are
    /// taken by the heartbeats of input-only and listen-only connections.
    pub const fn new(input: u16, output: u16, configuration: u16) -> Self {
        Self { input, output, configuration, has_header: false }
    }

    /// On EtherNet/IP, puts a run/idle header of four bytes before the inputs, as the outputs have.
    /// An explicit read has it too.
    #[must_use]
    pub const fn with_input_header(self) -> Self {
        Self { has_header: true, ..self }
    }
}

impl Default for Assemblies {
    fn default() -> Self {
        Self::DEFAULT
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Assembly {
    pub(crate) instances: Assemblies,
    pub(crate) image: Image,
    /// The engine's own.
    pub(crate) bus: Link,
    /// The master session that the next read or write belongs to.
    pub(crate) master_session: Link,
    /// Without a header.
    pub(crate) input_size: usize,
    outputs: Vec<u8, MAX_IMAGE>,
    /// Whether a master's outputs are in force.
    pub(crate) is_driven: bool,
    /// When a master that sets them by explicit messages counts as lost.
    pub(crate) expires_at: Instant,
}

impl Assembly {
    pub(crate) fn new(
        bus: Bus,
        master_session: Link,
        device: &dyn Application,
    ) -> Result<Self, Unfit> {
        let (image, mut instances) = (Image::new(bus), device.assemblies());
        let [input_size, output_size] = sizes(device, image, MAX_IMAGE)?;
        instances.has_header &= bus == Bus::EthernetIp;
        Ok(Self {
            instances,
            image,
            bus: master_session,
            master_session,
            input_size,
            outputs: core::iter::repeat_n(0, output_size).collect(),
            is_driven: false,
            expires_at: Instant::NEVER,
        })
    }

    pub(crate) fn output_size(&self) -> usize {
        self.outputs.len()
    }

    /// With the header, if there is one.
    pub(crate) fn produced_size(&self) -> usize {
        self.input_size + if self.instances.has_header { size_of_val(&RUN) } else { 0 }
    }

    pub(crate) fn has(&self, instance: u16) -> bool {
        let Assemblies { input, output, configuration, .. } = self.instances;
        [input, output, configuration].contains(&instance)
    }

    pub(crate) fn produce(&self, device: &dyn Application, frame: &mut Writer<'_>) {
        if self.instances.has_header {
            frame.u32(RUN);
        }
        device.read_inputs(self.master_session, self.image, frame.space(self.input_size)).ok();
    }

    /// Takes a running master's outputs.
    pub(crate) fn consume(&mut self, outputs: &[u8], device: &mut dyn Application) -> Outcome {
        let outputs = Refusal::check_length(self.outputs.len(), outputs)?;
        copy(&mut self.outputs, outputs);
        device.write_outputs(self.master_session, self.image, outputs).ok();
        (self.is_driven, self.expires_at) = (true, Instant::NEVER);
        Ok(())
    }

    /// Makes the outputs safe.
    pub(crate) fn release(&mut self, device: &mut dyn Application) {
        self.expires_at = Instant::NEVER;
        if core::mem::take(&mut self.is_driven) {
            device.master_lost(self.bus);
        }
    }

    pub(crate) fn poll(&mut self, now: Instant, device: &mut dyn Application) {
        if now >= self.expires_at {
            self.release(device);
        }
    }

    /// Notes that a master which sets the outputs by explicit messages is still there.
    pub(crate) fn keep_alive(&mut self, now: Instant, device: &dyn Application) {
        if self.expires_at != Instant::NEVER {
            self.start_timer(now, device);
        }
    }

    /// Has outputs that nothing watches end after the device's own time-out.
    pub(crate) fn stand_in_for_watchdog(&mut self, now: Instant, device: &dyn Application) {
        if self.is_driven && self.expires_at == Instant::NEVER {
            self.start_timer(now, device);
        }
    }

    fn start_timer(&mut self, now: Instant, device: &dyn Application) {
        self.expires_at = device.master_timeout().map_or(Instant::NEVER, |timeout| now + timeout);
    }

    pub(crate) fn get(
        &self,
        (instance, attribute): (u16, u16),
        device: &dyn Application,
        reply: &mut Writer<'_>,
    ) -> Outcome {
        let is_input = instance == self.instances.input;
        let outputs = if instance == self.instances.output { self.outputs.as_slice() } else { &[] };
        match attribute {
            DATA if is_input => self.produce(device, reply),
            DATA => _ = reply.bytes(outputs),
            SIZE if is_input => _ = reply.u16(self.produced_size() as u16),
            SIZE => _ = reply.u16(outputs.len() as u16),
            _ => return Err(Refusal::ATTRIBUTE),
        }
        Ok(())
    }

    /// An explicit write of the outputs.
    pub(crate) fn set(
        &mut self,
        now: Instant,
        data: &[u8],
        device: &mut dyn Application,
    ) -> Outcome {
        Refusal::check_length(self.outputs.len(), data)?;
        announce(device, self.master_session, Delivery::Single);
        self.consume(data, device)?;
        // A device that gives a host a session of its own watches that host too.
        if self.master_session == self.bus {
            self.start_timer(now, device);
        }
        Ok(())
    }
}
