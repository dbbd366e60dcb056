use core::mem::MaybeUninit;

use tarebus_base::{
    Duration, Instant,
    storage::{Job, Medium, Outcome, Persistent, Unreadable},
};

use crate::{
    Application, BitRate, BusEvent, Config, DeclarationError, Frame, Indicators, NmtState, NodeId,
    Options,
    frame::base,
    sdo::{Sdo, Target},
    services::Services,
    store::KEY,
};

/// A reply or a heartbeat that could not be sent for this long would only mislead.
const STALE: Duration = Duration::from_millis(500);

/// A CANopen node, with room for `PDOS` PDOs each way (at most 8).
///
/// Give it every received frame, and [`poll`](Self::poll) it until it has nothing more to send:
/// after each frame, when the device has changed, and by [`poll_at`](Self::poll_at). If there is
/// storage, [open](Persistent::open) it before the first poll.
#[derive(Clone, Debug)]
pub struct Node<const PDOS: usize = 4> {
    started: bool,
    /// Whether each sample of the device counts as a change, or only its events.
    is_restless: bool,
    /// The answer to an upload that has left it idle, since a read changes nothing.
    quick_reply: Option<Frame>,
    /// Until then, and while the device keeps this count of changes, there is nothing to do.
    idle_until: Instant,
    idle_change_count: Option<u32>,
    /// Until then no watch can fire, unless a frame comes.
    watch_at: Instant,
    /// When the frame last handed out is no longer worth sending.
    stale_at: Instant,
    /// A frame that the host could not send, and until when it is worth sending.
    held: Option<(Frame, Instant)>,
    services: Services<PDOS>,
    sdo: Sdo,
}

impl<const PDOS: usize> Node<PDOS> {
    /// The node of `device`, which boots at its first poll. Fails if the declaration is wrong.
    pub fn new(
        config: impl Into<Config>,
        device: &impl Application,
    ) -> Result<Self, DeclarationError> {
        let mut node = Self::unstarted(config.into(), &Options::ALL, device);
        node.services.take_declaration(device)?;
        Ok(node)
    }

    /// The same in memory that the caller owns, and with only the services that `options` has.
    ///
    /// Let `place` be a local variable of the calling function, such as `main`. In an optimised
    /// build the node is then built right there, and the stack needs no room for a second copy.
    ///
    /// Fails if the declaration is wrong.
    #[inline(always)]
    pub fn new_in<'a>(
        place: &'a mut MaybeUninit<Self>,
        config: impl Into<Config>,
        options: &'static Options<PDOS>,
        device: &impl Application,
    ) -> Result<&'a mut Self, DeclarationError> {
        let node = place.write(Self::unstarted(config.into(), options, device));
        node.services.take_declaration(device)?;
        Ok(node)
    }

    #[inline(never)] // Each level of such calls builds its part where the caller wants it.
    fn unstarted(
        config: Config,
        options: &'static Options<PDOS>,
        device: &dyn Application,
    ) -> Self {
        Self {
            started: false,
            is_restless: false,
            quick_reply: None,
            idle_until: Instant::ZERO,
            idle_change_count: None,
            watch_at: Instant::ZERO,
            stale_at: Instant::ZERO,
            held: None,
            services: Services::unstarted(config, options, device),
            sdo: Sdo::default(),
        }
    }

    /// Takes a frame from the bus.
    pub fn receive(
        &mut self,
        now: Instant,
        frame: &impl embedded_can::Frame,
        device: &mut impl Application,
    ) {
        if let Some(frame) = Frame::from_driver(frame) {
            self.dispatch(now, &frame, device);
        }
    }

    #[inline(never)] // Within a main loop it takes more flash and stack.
    fn dispatch(&mut self, now: Instant, frame: &Frame, device: &mut dyn Application) {
        self.quick_reply.take_if(|_| frame.id == self.services.own_id(base::SDO_REQUEST));
        if now < self.idle_until && self.answer_at_once(now, frame, device).is_some() {
            return;
        }
        self.take_frame(now, frame, device);
    }

    #[inline(never)] // So that an upload does not pay for its large stack frame.
    fn take_frame(&mut self, now: Instant, frame: &Frame, device: &mut dyn Application) {
        self.wake(now, device);
        let services = &mut self.services;
        if frame.id == services.own_id(base::SDO_REQUEST) {
            if let (false, true, Ok(request)) =
                (frame.remote, services.is_communicating(), frame.payload.as_slice().try_into())
            {
                self.held =
                    self.held.filter(|(held, _)| held.id != services.own_id(base::SDO_REPLY));
                self.sdo.receive(now, request, &mut Target { services, device });
            }
            return;
        }
        let resets = services.resets;
        services.receive(now, frame, device);
        if services.resets != resets {
            self.sdo.cancel();
            self.held = None;
        }
    }

    /// Answers an expedited upload, if nothing keeps the reply from being the next frame.
    fn answer_at_once(
        &mut self,
        now: Instant,
        frame: &Frame,
        device: &mut dyn Application,
    ) -> Option<()> {
        let services = &mut self.services;
        let is_request = frame.id == services.own_id(base::SDO_REQUEST) && !frame.remote;
        let may_send = services.is_communicating() && now >= services.quiet_until();
        let request = frame.payload.whole().filter(|_| is_request && may_send)?;
        let id = services.own_id(base::SDO_REPLY);
        let reply = self.sdo.expedited_upload(request, &Target { services, device })?;
        self.quick_reply = Some(Frame::full(id, reply));
        self.stale_at = now + STALE;
        Some(())
    }

    fn wake(&mut self, now: Instant, device: &mut dyn Application) {
        if let Some(reply) = self.quick_reply.take() {
            self.held = Some((reply, self.stale_at));
        }
        self.idle_until = Instant::ZERO;
        self.watch_at = Instant::ZERO;
        if !core::mem::replace(&mut self.started, true) {
            self.services.reset_communication(now, device);
        }
    }

    /// The next frame to send, if there is one. Ask only when you can send it, or hand it back with
    /// [`put_back`](Self::put_back).
    #[inline]
    pub fn poll(&mut self, now: Instant, device: &mut impl Application) -> Option<Frame> {
        let count = self.count_changes(device);
        if now < self.idle_until && count.is_some() && count == self.idle_change_count {
            return self.quick_reply.take();
        }
        self.work(now, device)
    }

    #[inline(always)]
    fn count_changes(&self, device: &(impl Application + ?Sized)) -> Option<u32> {
        if self.is_restless { device.change_count() } else { device.event_count() }
    }

    #[inline(never)] // As for `dispatch`.
    fn work(&mut self, now: Instant, device: &mut dyn Application) -> Option<Frame> {
        // With nothing received since the last poll, only the device or a deadline can need a watch.
        let watched = Some(self.watch_at).filter(|&at| now < at);
        self.wake(now, device);
        let state = self.services.state;
        if watched.is_some() {
            self.services.watch_application(device);
        } else {
            self.services.watch(now, device);
        }
        self.watch_at = watched
            .filter(|_| state == self.services.state)
            .unwrap_or_else(|| self.services.watch_deadline());
        if !self.services.is_communicating() {
            self.sdo.cancel();
        }
        let quiet_until = self.services.quiet_until();
        let send_at = if now < quiet_until {
            quiet_until
        } else if let Some(frame) = self.next_frame(now, device) {
            return Some(frame);
        } else {
            self.services.send_deadline().min(self.sdo.deadline())
        };
        self.idle_until = send_at.min(self.watch_at);
        self.is_restless = self.services.has_restless_tpdo();
        self.idle_change_count = self.count_changes(device).filter(|_| !self.sdo.is_deferred());
        None
    }

    fn next_frame(&mut self, now: Instant, device: &mut dyn Application) -> Option<Frame> {
        if let Some((frame, stale_at)) = self.held.take().filter(|&(_, stale_at)| now < stale_at) {
            self.stale_at = stale_at;
            return Some(frame);
        }
        self.stale_at = now + STALE;
        let services = &mut self.services;
        // Before the PDOs, which a master could otherwise set so fast that it is never heard again.
        let reply = (!services.booting)
            .then(|| self.sdo.next_reply(now, &Target { services, device }))
            .flatten();
        reply
            .map(|reply| Frame::full(services.own_id(base::SDO_REPLY), reply))
            .or_else(|| services.next_frame(now, device))
    }

    /// Hands back the frame from the last poll, which could not be sent. Poll again when there may
    /// be room, and meanwhile every few milliseconds, so that a lost master is noticed.
    ///
    /// A PDO then comes again with the newest values. The boot-up message and emergencies wait for
    /// as long as it takes, and other frames for half a second.
    pub fn put_back(&mut self, frame: Frame) {
        self.idle_until = Instant::ZERO;
        if !self.services.request_tpdo(frame.id, false) {
            let lasting = Some(frame)
                == self.services.error_control_frame(NmtState::Initialising as u8)
                || Some(frame.id) == crate::parameters::can_id(self.services.parameters.emcy_id);
            self.held = Some((frame, if lasting { Instant::NEVER } else { self.stale_at }));
        }
    }

    /// When [`poll`](Self::poll) next has work to do, unless a frame comes or the device changes.
    pub fn poll_at(&self) -> Instant {
        if self.quick_reply.is_some() { Instant::ZERO } else { self.idle_until }
    }

    /// Reports on the CAN controller. From [`BusEvent::Off`] until the next change of state, the
    /// node sends nothing.
    pub fn bus_event(&mut self, now: Instant, event: BusEvent, device: &mut impl Application) {
        self.wake(now, device);
        self.services.bus_event(event, device);
    }

    /// The bit rate that the controller is to change to now, if LSS has set or stored one.
    pub fn take_bit_rate(&mut self) -> Option<BitRate> {
        self.services.lss.new_rate.take()
    }

    /// The node id in use, or before the first poll the one it will boot with.
    pub fn id(&self) -> Option<NodeId> {
        if self.started {
            NodeId::new(self.services.parameters.node as u8).ok()
        } else {
            self.services.lss.pending_id
        }
    }

    /// The NMT state.
    pub fn state(&self) -> NmtState {
        self.services.state
    }

    /// What the run and error LEDs are to show.
    pub fn indicators(&self) -> Indicators {
        self.services.indicators()
    }

    /// The identifiers that the node heeds, for a controller's filters. A master can change them
    /// with any frame.
    pub fn identifiers(&self) -> impl Iterator<Item = u16> {
        let services = &self.services;
        let own = [base::SDO_REQUEST, base::ERROR_CONTROL].map(|base| services.own_id(base));
        let pdos = services.parameters.receive.iter().chain(&services.parameters.transmit);
        [base::NMT, base::LSS_REQUEST, services.sync_id()]
            .into_iter()
            .chain(own)
            .chain(services.watched_nodes().map(|node| base::ERROR_CONTROL + u16::from(node)))
            .chain(pdos.filter_map(|pdo| pdo.active_id()))
    }
}

impl<const PDOS: usize> Persistent for Node<PDOS> {
    fn open(&mut self, medium: &mut dyn Medium, buffer: &mut [u8]) -> Result<(), Unreadable> {
        let memory = &mut self.services.memory;
        medium
            .read(KEY, buffer)
            .and_then(|record| memory.load(record))
            .map_err(|cause| Unreadable { key: KEY, cause })?;
        memory.saves.open();
        let lss = &mut self.services.lss;
        lss.pending_id = memory.id.unwrap_or(lss.pending_id);
        (lss.pending_rate, lss.new_rate) = (memory.bit_rate, memory.bit_rate);
        Ok(())
    }

    fn take_job(&mut self, buffer: &mut [u8]) -> Option<Job> {
        let memory = &mut self.services.memory;
        memory.saves.take().then(|| Job::Write(KEY, memory.encode(buffer)))
    }

    fn finish_job(&mut self, outcome: Outcome<'_>) {
        self.services.memory.saves.written(outcome.is_ok());
        self.idle_until = Instant::ZERO;
    }
}
