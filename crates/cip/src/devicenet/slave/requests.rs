//! An explicit request, connected or not, on its way to its object.

use tarebus_base::Instant;
use tarebus_support::{Reader, Writer};

use super::{Slave, written};
use crate::{
    Application, Refusal,
    devicenet::{
        access::Access,
        config::Message,
        explicit::Body,
        fragments::MAX_MESSAGE,
        objects::{ALLOCATE, RELEASE},
    },
    router::{GET, REPLY, Request, SET},
    status::Outcome,
};

/// The service of a reply that refuses.
const ERROR: u8 = 0x14;

impl Slave {
    /// The body of the reply, unless this is no request.
    pub(super) fn answer(
        &mut self,
        now: Instant,
        port: Message,
        request: &[u8],
        device: &mut dyn Application,
    ) -> Option<Body> {
        let mut request = Reader::little(request);
        let service = request.u8().filter(|service| service & REPLY == 0)?;
        let mut outcome = Ok(());
        let reply = written::<MAX_MESSAGE>(|reply| {
            reply.u8(service | REPLY);
            outcome = self
                .parse(port, service, request)
                .and_then(|request| self.serve(now, &request, device, reply));
        });
        let Err(refusal) = outcome else { return Some(reply) };
        self.refusal = Some(refusal);
        let additional = refusal.extended().map_or(0xFF, |code| code as u8);
        Some([ERROR | REPLY, refusal.general(), additional].into())
    }

    fn parse<'a>(&self, port: Message, service: u8, mut rest: Reader<'a>) -> Outcome<Request<'a>> {
        let is_connected = port == Message::Request;
        if !is_connected && ![ALLOCATE, RELEASE].contains(&service) {
            return Err(Refusal::RESOURCE.with(3).because("that takes the explicit connection"));
        }
        let mut number = |is_long| {
            if is_long { rest.u16() } else { rest.u8().map(u16::from) }.ok_or(Refusal::TOO_LITTLE)
        };
        let class = number(false)?;
        let instance = number(is_connected && self.objects.has_long_instances())?;
        let attribute = [GET, SET].contains(&service).then(|| number(false)).transpose()?;
        Ok(Request { service, class, instance, attribute, data: rest.rest() })
    }

    fn serve(
        &mut self,
        now: Instant,
        request: &Request<'_>,
        device: &mut dyn Application,
        reply: &mut Writer<'_>,
    ) -> Outcome {
        if let Some(outcome) = self.objects.change(now, request, reply) {
            return outcome;
        }
        self.router.serve(now, request, &self.objects, device, reply)?;
        if request.is_reset() {
            self.access = Access::START;
        }
        if !self.objects.set.polled.is_established() {
            self.router.assembly.keep_alive(now, device);
        }
        Ok(())
    }
}
