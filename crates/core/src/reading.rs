use tarebus_base::Instant;

use crate::{Decimal, Division, MAX_CELLS, Unit, Weight};

bitflags::bitflags! {
    /// The state of a scale. Each profile maps these to its own status word.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Status: u32 {
        /// The weight is valid and at rest.
        const STABLE = 1 << 0;
        /// The gross weight is within a quarter division of zero.
        const CENTRE_OF_ZERO = 1 << 1;
        /// A tare is in use.
        const NET = 1 << 2;
        /// The tare was entered, not weighed.
        const PRESET_TARE = 1 << 3;
        /// The gross weight is more than 9 divisions above the capacity.
        const OVERLOAD = 1 << 4;
        /// The gross weight is below [`Setting::UNDERLOAD`](crate::Setting::UNDERLOAD).
        const UNDERLOAD = 1 << 5;
        /// A cell is frozen or at a rail, or the sample has another number of cells than
        /// [`Setting::CELLS`](crate::Setting::CELLS). [`Quantity::FaultyCells`] says which.
        const CELL_FAULT = 1 << 6;
        /// Samples have stopped.
        const ADC_FAULT = 1 << 7;
        /// The signal has not settled since power-up or a fault, or the start-up zero is not taken.
        const STARTING = 1 << 8;
        /// There is no calibration for the scale's unit.
        const NOT_CALIBRATED = 1 << 9;
        /// What is stored could not be read.
        const STORAGE_FAULT = 1 << 10;
        /// Some settings differ from the stored ones.
        const UNSAVED = 1 << 11;
        /// The application should ignore its keys.
        const KEYPAD_LOCKED = 1 << 12;
        /// The application should blank its display.
        const DISPLAY_LOCKED = 1 << 13;
        /// An input asks the application to show the peak.
        const SHOW_PEAK = 1 << 14;
        /// An input asks the application to apply the coefficient to what it shows.
        const SHOW_COEFFICIENT = 1 << 15;
        /// A `limit` input is off: the weight must not be recorded.
        const LIMIT_OPEN = 1 << 16;
        /// The rules of [legal-for-trade mode](crate::Setting::METRIC) hold.
        #[doc(alias = "LEGAL_FOR_TRADE")]
        const METRIC = 1 << 17;
        /// The scale is in legal-for-trade mode, and its seal is closed.
        const SEALED = 1 << 18;
        /// A failed cell is replaced by the mean of the others, so the weight is an estimate.
        const EMULATED = 1 << 19;
        /// The load has changed enough since the last weighing for another.
        const LOAD_CHANGED = 1 << 20;
        /// The gross weight is below [`Setting::MINIMUM_WEIGHT`](crate::Setting::MINIMUM_WEIGHT).
        const BELOW_MINIMUM = 1 << 21;
        /// The last weighing could not be stored.
        const RECORD_FAILED = 1 << 22;
        /// A batch is under way, though it may be paused.
        const BATCHING = 1 << 23;
        /// The batching has an [alarm](crate::batching::Alarm).
        const BATCH_ALARM = 1 << 24;
        /// The analog output is under test, and does not follow the weight.
        const ANALOG_TEST = 1 << 25;
    }
}

impl Status {
    /// With any of these there is no weight at all, and buses carry 0 in its place.
    pub const FAULTS: Self = Self::CELL_FAULT
        .union(Self::ADC_FAULT)
        .union(Self::STARTING)
        .union(Self::NOT_CALIBRATED)
        .union(Self::STORAGE_FAULT);
    /// With any of these the weight must not be used. In legal-for-trade mode buses carry 0 for it.
    pub const INVALID: Self = Self::FAULTS.union(Self::OVERLOAD).union(Self::UNDERLOAD);
}

/// A number in a [`Reading`]. Weights are in digits (see [`Division`]); cells are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// The gross weight.
    Gross,
    /// The gross weight less the tare.
    Net,
    /// The tare.
    Tare,
    /// The highest weight since it was cleared. See [`Setting::PEAK`](crate::Setting::PEAK).
    Peak,
    /// One cell's share of the gross weight.
    CellWeight(u8),
    /// One cell's filtered signal, in ADC counts.
    CellCounts(u8),
    /// A bit for each cell that has a fault.
    FaultyCells,
    /// A bit for each input that is on.
    Inputs,
    /// A bit for each output that is on.
    Outputs,
    /// How many decimals weights have.
    Decimals,
    /// How often an input has asked for a printout, modulo 256.
    PrintRequests,
    /// How often an input has asked for the weight to be sent, modulo 256.
    TransmitRequests,
    /// The range or interval that the weight is shown in, from 1.
    Range,
    /// How many pieces the net weight is.
    Pieces,
}

/// Everything that a scale shows, taken from one sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    pub(crate) at: Instant,
    pub(crate) status: Status,
    pub(crate) gross: i32,
    pub(crate) tare: i32,
    pub(crate) peak: i32,
    pub(crate) pieces: i32,
    pub(crate) range: u8,
    pub(crate) cell_weights: [i32; MAX_CELLS],
    pub(crate) cell_counts: [i32; MAX_CELLS],
    pub(crate) inputs: u16,
    pub(crate) outputs: u16,
    pub(crate) faulty_cells: u8,
    pub(crate) print_requests: u8,
    pub(crate) transmit_requests: u8,
    pub(crate) division: Division,
    pub(crate) unit: Unit,
}

impl Reading {
    /// The reading of a scale that is [starting](Status::STARTING).
    pub const fn new(division: Division, unit: Unit) -> Self {
        Self {
            at: Instant::ZERO,
            status: Status::STARTING,
            gross: 0,
            tare: 0,
            peak: 0,
            pieces: 0,
            range: 1,
            cell_weights: [0; MAX_CELLS],
            cell_counts: [0; MAX_CELLS],
            inputs: 0,
            outputs: 0,
            faulty_cells: 0,
            print_requests: 0,
            transmit_requests: 0,
            division,
            unit,
        }
    }

    /// Whether the weight may be used.
    pub const fn is_valid(&self) -> bool {
        !self.status.intersects(Status::INVALID)
    }

    /// The gross weight, if it is valid.
    pub fn gross(&self) -> Option<Weight> {
        self.is_valid().then(|| self.weight(self.gross))
    }

    /// The net weight, if it is valid. Without a tare it equals the gross weight.
    pub fn net(&self) -> Option<Weight> {
        self.is_valid().then(|| self.weight(self.get(Quantity::Net)))
    }

    /// The state of the scale.
    pub const fn status(&self) -> Status {
        self.status
    }

    /// The time of the sample.
    pub const fn at(&self) -> Instant {
        self.at
    }

    /// The scale's division: the finest, if it has several ranges.
    pub const fn division(&self) -> Division {
        self.division
    }

    /// The scale's unit.
    pub const fn unit(&self) -> Unit {
        self.unit
    }

    /// The weight that `digits` stand for on this scale.
    pub const fn weight(&self, digits: i32) -> Weight {
        Weight::new(Decimal::new(digits as i64, self.division.decimals()), self.unit)
    }

    /// The gross weight, the tare, the peak, and the inputs with the outputs, to compare two readings
    /// quickly. For the tarebus crates alone.
    #[doc(hidden)]
    #[inline(always)]
    pub fn summary(&self) -> (i32, i32, i32, u32) {
        (self.gross, self.tare, self.peak, u32::from(self.inputs) << 16 | u32::from(self.outputs))
    }

    /// A number as buses carry it, valid or not: send it with the [status](Self::status).
    #[inline]
    pub fn get(&self, quantity: Quantity) -> i32 {
        let is_metric = self.status.contains(Status::METRIC);
        let blanked = if is_metric { Status::INVALID } else { Status::FAULTS };
        let measured = |digits| if self.status.intersects(blanked) { 0 } else { digits };
        let of_cell = |all: &[i32], cell: u8| all.get(usize::from(cell)).copied().unwrap_or(0);
        match quantity {
            Quantity::Gross => measured(self.gross),
            Quantity::Net => measured(self.gross.saturating_sub(self.tare)),
            Quantity::Tare => self.tare,
            Quantity::Peak => self.peak,
            Quantity::CellWeight(cell) => measured(of_cell(&self.cell_weights, cell)),
            Quantity::CellCounts(cell) => of_cell(&self.cell_counts, cell),
            Quantity::FaultyCells => self.faulty_cells.into(),
            Quantity::Inputs => self.inputs.into(),
            Quantity::Outputs => self.outputs.into(),
            Quantity::Decimals => self.division.decimals().into(),
            Quantity::PrintRequests => self.print_requests.into(),
            Quantity::TransmitRequests => self.transmit_requests.into(),
            Quantity::Range => self.range.into(),
            Quantity::Pieces => measured(self.pieces),
        }
    }
}

/// For a [`Scale`](crate::Scale) of your own. Weights are in digits: with a division of 0.02,
/// 12.50 kg is 1250.
impl Reading {
    /// Sets what a new sample gave, with the status as [`set_status`](Self::set_status) takes it.
    pub fn update(&mut self, at: Instant, gross: i32, status: Status) {
        (self.at, self.gross) = (at, gross);
        self.set_status(status);
    }

    /// Sets the status alone. Whatever it says, [`Status::NET`] follows the tare, and a weight that
    /// is not valid is not [stable](Status::STABLE).
    pub fn set_status(&mut self, status: Status) {
        self.status = status;
        self.status.set(Status::NET, self.tare != 0);
        if !self.is_valid() {
            self.status.remove(Status::STABLE);
        }
    }

    /// Sets the tare. The net weight follows from it.
    pub fn set_tare(&mut self, tare: i32) {
        self.tare = tare;
        self.set_status(self.status);
    }

    /// Sets the peak.
    pub fn set_peak(&mut self, peak: i32) {
        self.peak = peak;
    }

    /// Sets the cells' shares of the gross weight, and a bit for each cell that has a fault.
    pub fn set_cells(&mut self, weights: &[i32], faulty: u8) {
        self.cell_weights = core::array::from_fn(|cell| weights.get(cell).copied().unwrap_or(0));
        self.faulty_cells = faulty;
    }

    /// Sets a bit for each input and each output that is on.
    #[doc(alias = "set_inputs_and_outputs")]
    pub fn set_contacts(&mut self, inputs: u16, outputs: u16) {
        (self.inputs, self.outputs) = (inputs, outputs);
    }
}
