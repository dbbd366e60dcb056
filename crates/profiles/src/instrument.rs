//! A scale behind a profile.
//!
//! Every bus enters by a master's [`session`]. [`transaction`] takes what the master writes,
//! [`handshake`] tells whether that is a new command, [`commands`] runs it, and [`outputs`] watches
//! the master.

mod autosave;
pub(crate) mod backup;
mod commands;
mod device;
mod handshake;
mod hosts;
mod news;
mod outputs;
mod queue;
mod recall;
#[cfg(feature = "canopen")]
mod reset;
mod session;
mod standing;
mod transaction;

use core::mem::MaybeUninit;

use tarebus_base::{Instant, Ticket};
use tarebus_core::{Reading, Refusal, Sample, Scale, Setting, Settings, Status, Weigher};
use tarebus_device::{Identity, Link, dictionary::Abort};

pub(crate) use self::{
    autosave::{Occasion, SaveRules},
    backup::Backup,
    news::News,
    session::Session,
    transaction::{Held, Transaction},
};
use self::{
    hosts::Hosts,
    queue::Queue,
    session::{SESSIONS, SessionSet},
    standing::Standing,
};
use crate::{AddedObjects, ByteOrder, Profile, View};

/// How many [`Setting::all`] has.
const SETTINGS: usize = {
    let (mut count, mut rows) = (0, Setting::ROWS);
    while let [row, rest @ ..] = rows {
        count += row.count() as usize;
        rows = rest;
    }
    count
};

/// A [`Scale`] behind a [`Profile`]: the device that every bus engine takes.
///
/// `X` holds objects that a builder [adds](Self::with_objects) to the profile's dictionary.
///
/// ```
/// use tarebus_core::{Settings, Weigher};
/// use tarebus_device::Identity;
/// use tarebus_profiles::{Instrument, STANDARD};
///
/// let settings = Settings::new("30 kg".parse()?, "0.01 kg".parse()?)?;
/// let instrument = Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST);
/// assert_eq!(instrument.reading().gross(), None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Instrument<S = Weigher, X = ()> {
    pub(crate) state: State<S>,
    pub(crate) objects: X,
}

// A Cortex-M0+ reaches only the first bytes of a struct with one instruction, so the small fields
// that each sample needs come first.
#[repr(C)]
#[derive(Clone, Debug)]
pub(crate) struct State<S> {
    pub(crate) profile: &'static Profile,
    /// Whether it began with more than four cells: images keep their size if that changes.
    pub(crate) is_wide: bool,
    /// How many cells it began with, if a master may switch some of them off.
    channels: u8,
    /// With `None`, that of each bus.
    pub(crate) byte_order: Option<ByteOrder>,
    #[cfg(feature = "modbus")]
    pub(crate) word_order: crate::WordOrder,
    /// The sessions that have a command under way or outputs to watch.
    busy: SessionSet,
    /// The recall under way, and whose it is.
    recalling: Option<(Link, Ticket)>,
    /// The latest time that was seen.
    pub(crate) now: Instant,
    pub(crate) news: News,
    autosave: autosave::Autosave,
    pub(crate) scale: S,
    identity: Identity,
    held: Held,
    pub(crate) backup: Backup,
    sessions: [Session; SESSIONS],
    hosts: Hosts,
    queue: Queue,
    standing: Standing,
    #[cfg(feature = "canopen")]
    authors: reset::Authors,
}

impl Instrument {
    /// The same as [`Instrument::new`] with a new [`Weigher`], built in memory that the caller owns.
    /// A microcontroller's stack may have no room for a second copy of it.
    ///
    /// Let `place` be a local variable of the calling function, such as `main`. In an optimised
    /// build the instrument is then built right there.
    ///
    /// ```
    /// use core::mem::MaybeUninit;
    /// use tarebus_core::Settings;
    /// use tarebus_device::Identity;
    /// use tarebus_profiles::{Instrument, STANDARD};
    ///
    /// let mut place = MaybeUninit::uninit();
    /// let instrument = Instrument::new_in(&mut place, &STANDARD, &Settings::default(), Identity::TEST);
    /// assert_eq!(instrument.reading().gross(), None);
    /// ```
    #[inline(always)]
    pub fn new_in<'a>(
        place: &'a mut MaybeUninit<Self>,
        profile: &'static Profile,
        settings: &Settings,
        identity: Identity,
    ) -> &'a mut Self {
        let state = State::unstarted(profile, || Weigher::unstarted(settings), identity);
        let instrument = place.write(Self { state, objects: () });
        instrument.state.scale.start(settings);
        instrument.state.count_cells();
        instrument
    }
}

impl<S: Scale> Instrument<S> {
    /// `scale`, speaking the protocols of `profile` under the builder's own `identity`.
    ///
    /// To leave the factory as another maker's instrument does, [prepare](Profile::prepare) the
    /// scale's settings first.
    pub fn new(profile: &'static Profile, scale: S, identity: Identity) -> Self {
        let mut instrument =
            Self { state: State::unstarted(profile, || scale, identity), objects: () };
        instrument.state.count_cells();
        instrument
    }

    /// Adds objects of your own to the dictionary. No profile uses 5000h to 5FFFh.
    pub fn with_objects<X: AddedObjects>(self, objects: X) -> Instrument<S, X> {
        Instrument { state: self.state, objects }
    }
}

impl<S: Scale, X: AddedObjects> Instrument<S, X> {
    /// Sets the byte order of the process image's fields, on CANopen and the cyclic buses.
    /// Unless set, it is big-endian on PROFINET, on PROFIBUS and in the WT 05's cyclic images, and
    /// little-endian elsewhere.
    #[must_use]
    pub fn with_byte_order(mut self, order: ByteOrder) -> Self {
        self.state.byte_order = Some(order);
        self
    }

    /// Its profile.
    pub fn profile(&self) -> &'static Profile {
        self.state.profile
    }

    /// What the scale shows.
    pub fn reading(&self) -> &Reading {
        self.state.scale.reading()
    }

    /// The scale.
    pub fn scale(&self) -> &S {
        &self.state.scale
    }

    /// The scale, to command it or to feed it.
    pub fn scale_mut(&mut self) -> &mut S {
        self.state.touch();
        &mut self.state.scale
    }

    /// What a [held](crate::Point::Held) number has been given, if anything.
    pub fn held(&self, number: u8) -> Option<i32> {
        self.state.held.get(number)
    }

    /// Gives it a value. A profile's page says which ones are the application's.
    ///
    /// Fails for a number from 40 up.
    pub fn hold(&mut self, number: u8, value: i32) -> Result<(), Refusal> {
        self.state.touch();
        #[cfg(feature = "canopen")]
        self.state.authors.note_held(None);
        self.state.held.set(number, value)
    }

    /// The added objects.
    pub fn objects(&self) -> &X {
        &self.objects
    }

    /// The added objects, to change their values.
    pub fn objects_mut(&mut self) -> &mut X {
        self.state.touch();
        &mut self.objects
    }
}

impl<X: AddedObjects> Instrument<Weigher, X> {
    /// Takes the next sample.
    pub fn sample(&mut self, sample: &Sample) {
        let wired = self.without_spare_channels(sample);
        let sample = wired.as_ref().unwrap_or(sample);
        self.state.scale.sample(sample);
        self.state.news.take(self.state.scale.reading());
        self.state.advance(sample.at());
    }

    /// `sample` less the channels that a master has switched off, if it has any such.
    #[inline]
    fn without_spare_channels(&self, sample: &Sample) -> Option<Sample> {
        let counts = sample.counts();
        if !self.profile().quirks().has_spare_channels || counts.len() > self.state.channels.into()
        {
            return None;
        }
        let cells = self.scale().setting(Setting::CELLS)? as usize;
        let wired = counts.get(..cells).filter(|wired| wired.len() < counts.len())?;
        Some(Sample::new(sample.at(), wired.iter().copied()).with_faults(sample.faults()))
    }
}

#[allow(clippy::indexing_slicing, reason = "the remainder is in range, and leaves no panic path")]
impl<S: Scale> State<S> {
    pub(crate) fn session(&self, link: Link) -> &Session {
        &self.sessions[link.number() % SESSIONS]
    }

    pub(crate) fn session_mut(&mut self, link: Link) -> &mut Session {
        &mut self.sessions[link.number() % SESSIONS]
    }
}

impl<S: Scale> State<S> {
    pub(crate) fn view(&self, link: Link) -> View<'_> {
        View {
            profile: self.profile,
            identity: &self.identity,
            scale: &self.scale,
            reading: self.scale.reading(),
            held: &self.held,
            backup: &self.backup,
            news: &self.news,
            session: self.session(link),
            index: 0,
            #[cfg(feature = "modbus")]
            word_order: self.word_order,
        }
    }

    /// What the master that has written last on the bus of `link` sees.
    pub(crate) fn latest_view(&self, link: Link) -> View<'_> {
        self.view(self.hosts.latest(link))
    }

    /// Division and unit are in every reading, so every scale has those.
    pub(crate) fn has_setting(&self, setting: Setting) -> bool {
        matches!(setting, Setting::DIVISION | Setting::UNIT)
            || self.scale.setting(setting).is_some()
    }

    #[inline(never)] // As for `Weigher::unstarted`.
    fn unstarted(profile: &'static Profile, scale: impl FnOnce() -> S, identity: Identity) -> Self {
        Self {
            profile,
            is_wide: false,
            channels: 0,
            byte_order: None,
            #[cfg(feature = "modbus")]
            word_order: crate::WordOrder::HighFirst,
            busy: SessionSet::default(),
            recalling: None,
            now: Instant::ZERO,
            news: News::default(),
            autosave: Default::default(),
            scale: scale(),
            identity,
            held: Held::default(),
            backup: Backup::EMPTY,
            sessions: Session::all(),
            hosts: Hosts::default(),
            queue: Queue::default(),
            standing: Standing::default(),
            #[cfg(feature = "canopen")]
            authors: reset::Authors::NONE,
        }
    }

    fn count_cells(&mut self) {
        self.is_wide = is_wide(&self.scale);
        if self.profile.quirks().has_spare_channels {
            self.channels = self.scale.setting(Setting::CELLS).unwrap_or(0) as u8;
        }
    }

    fn is_batching(&self) -> bool {
        self.scale.reading().status().contains(Status::BATCHING)
    }

    pub(crate) fn touch(&mut self) {
        self.news.note_change();
    }

    /// Lets time pass for the masters' sessions.
    #[inline]
    fn advance(&mut self, now: Instant) {
        self.now = self.now.max(now);
        #[cfg(feature = "canopen")]
        self.authors.note_status(self.scale.reading().status());
        if !self.busy.is_empty() || self.recalling.is_some() || self.autosave.is_saving() {
            self.follow_sessions();
        }
    }

    #[inline(never)]
    fn follow_sessions(&mut self) {
        self.collect_recall();
        self.follow_autosave();
        for link in self.busy {
            self.continue_commands(link);
            if self.now >= self.master_deadline(self.session(link)) {
                self.lose_master(link);
            }
            self.busy.set(link, self.session(link).is_busy());
        }
    }
}

pub(crate) fn is_wide(scale: &impl Scale) -> bool {
    scale.setting(Setting::CELLS).is_some_and(|cells| cells > 4)
}

pub(crate) fn abort(refusal: Refusal) -> Abort {
    match refusal {
        Refusal::Unsupported => Abort::Unsupported,
        Refusal::OutOfRange | Refusal::WrongUnit => Abort::InvalidValue,
        Refusal::CapacityAndDivision
        | Refusal::PointsConflict
        | Refusal::RangesConflict
        | Refusal::NotLegal => Abort::Incompatible,
        Refusal::NoStorage => Abort::NotStored,
        Refusal::StorageFailed => Abort::Hardware,
        _ => Abort::DeviceState,
    }
}
