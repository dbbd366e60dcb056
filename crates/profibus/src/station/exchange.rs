//! Data exchange, and the global controls that clear, freeze and synchronise it.

use tarebus_device::{
    CyclicImage,
    dictionary::Direction::{Receive, Transmit},
};
use tarebus_support::Writer;

use super::{Data, GLOBAL_CONTROL, MAY_FREEZE, MAY_SYNC, Station, Tenancy};
use crate::{
    Refusal,
    telegram::{Request, Response},
};

// The command of a global control.
const SYNC: u8 = 0x20;
const UNSYNC: u8 = 0x10;
const FREEZE: u8 = 0x08;
const UNFREEZE: u8 = 0x04;
const CLEAR: u8 = 0x02;

impl Station {
    pub(super) fn exchange(
        &mut self,
        outputs: &[u8],
        device: &mut dyn CyclicImage,
        reply: &mut Writer<'_>,
    ) -> Response {
        let expected = self.configuration().map_or(0, |chosen| chosen.size(Receive));
        let Some(tenancy) = &mut self.tenancy else { return Response::NotActivated };
        let has_news = tenancy.faults != device.faults();
        match outputs.len() {
            found if found == expected && self.clearing != Some(tenancy.master) => {
                tenancy.outputs = Data::from_slice(outputs).ok();
                if !tenancy.is_synced {
                    self.drive(device);
                }
            }
            // In clear mode a master sends zeros, or to a fail-safe slave no outputs at all.
            found if found == expected || found == 0 => self.make_safe(device),
            found => {
                self.refuse(Refusal::Length { expected, found }, device);
                return Response::NotActivated;
            }
        }
        reply.bytes(&self.inputs(device));
        if has_news { Response::DataAndNews } else { Response::Data }
    }

    fn drive(&mut self, device: &mut dyn CyclicImage) {
        let Some(Tenancy { configuration: Some(chosen), outputs: Some(outputs), .. }) =
            &self.tenancy
        else {
            return;
        };
        let mut image = outputs.clone();
        for (place, &byte) in chosen.places(Receive).zip(outputs) {
            image.get_mut(place).into_iter().for_each(|to| *to = byte);
        }
        device.write_outputs(self.config.master_session, chosen.image(), &image).ok();
        self.is_driven = true;
    }

    pub(super) fn inputs(&self, device: &dyn CyclicImage) -> Data {
        match &self.tenancy {
            Some(Tenancy { frozen: Some(frozen), .. }) => frozen.clone(),
            Some(Tenancy { configuration: Some(chosen), .. }) => {
                let mut image: Data = core::iter::repeat_n(0, chosen.size(Transmit)).collect();
                device.read_inputs(self.config.master_session, chosen.image(), &mut image).ok();
                chosen.places(Transmit).filter_map(|place| image.get(place).copied()).collect()
            }
            _ => Data::new(),
        }
    }

    /// Takes a request that wants no reply.
    pub(crate) fn control(&mut self, request: &Request<'_>, device: &mut dyn CyclicImage) {
        let (Some(GLOBAL_CONTROL), &[command, groups]) = (request.dsap, request.data) else {
            return;
        };
        let (master, own_groups) =
            self.tenancy.as_ref().map_or((request.from, 0), |it| (it.master, it.groups));
        if master != request.from || groups != 0 && groups & own_groups == 0 {
            return;
        }
        if command & CLEAR != 0 {
            self.clearing = Some(master);
        } else {
            self.clearing.take_if(|it| *it == master);
        }
        let Some(tenancy) = &mut self.tenancy else { return };
        let modes = [(MAY_SYNC, SYNC | UNSYNC), (MAY_FREEZE, FREEZE | UNFREEZE)];
        let announced = modes.into_iter().filter(|(mode, _)| tenancy.modes & mode != 0);
        if command & !announced.fold(CLEAR, |all, (_, commands)| all | commands) != 0 {
            return self.refuse(Refusal::Unsupported, device);
        }
        let has = |bits| command & bits != 0;
        tenancy.is_synced = (tenancy.is_synced || has(SYNC)) && !has(UNSYNC);
        tenancy.frozen.take_if(|_| has(FREEZE | UNFREEZE));
        if has(CLEAR) {
            self.make_safe(device);
        } else if has(SYNC | UNSYNC) {
            self.drive(device);
        }
        if has(FREEZE) && !has(UNFREEZE) && self.configuration().is_some() {
            let inputs = self.inputs(device);
            self.tenancy.iter_mut().for_each(|it| it.frozen = Some(inputs.clone()));
        }
    }
}
