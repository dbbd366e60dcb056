//! The batching as an application of the weigher.

use tarebus_base::storage::{Failure, Medium};

use super::{Batching, Book, Order, Recipes};
use crate::{
    Command, Refusal, Setting, Settings, Status,
    applications::{Application, Loaded, Outcome, Plant},
    io::{Edge, Request, those},
    setting::{InputFunction, OutputFunction},
    settings::Change,
    storage::{Record, Row, Rows, StoredRows, Writes},
};

impl Batching {
    pub(crate) const SETUP_BYTES: usize = Recipes::BYTES;
    pub(crate) const RECORD_BYTES: usize = Book::BYTES;
}

impl Application for Batching {
    fn configure(&mut self, Change { old, new }: Change<'_>) {
        self.book.follow(old, new);
        let doses = self.run.doses.iter_mut().flat_map(|dose| [&mut dose.target, &mut dose.fed]);
        for digits in doses.chain(&mut self.run.gross) {
            *digits = old.division().convert(*digits, new.division());
        }
    }

    #[inline]
    fn follow(&mut self, plant: &mut Plant<'_>) -> Status {
        if self.is_running() || self.run.weighing.is_some() {
            // A master that has taken over the outputs must not find a feed on when it lets go.
            if plant.io.outputs.is_forced() {
                self.pause();
            }
            self.advance(plant);
        }
        let mut status = Status::empty();
        status.set(Status::BATCHING, self.is_running());
        status.set(Status::BATCH_ALARM, self.alarm().is_some());
        status
    }

    #[inline]
    fn outputs(&self, settings: &Settings) -> u16 {
        if !self.is_running() && self.alarm().is_none() {
            return 0;
        }
        those(|output| {
            let value = |first: Setting| settings.value(first.nth(output));
            OutputFunction::from_code(value(Setting::OUTPUT_FUNCTION))
                .is_some_and(|function| self.closes(function, value(Setting::OUTPUT_PRODUCT) as u8))
        })
    }

    fn command(&mut self, command: Command, plant: &mut Plant<'_>) -> Option<Outcome> {
        let Command::Batch(order) = command else { return None };
        if order == Order::Start && plant.io.inputs.is_on(InputFunction::BatchStop) {
            return Some(Err(Refusal::Batching));
        }
        Some(self.obey(order, plant))
    }

    fn input(&self, edge: Edge) -> Option<Request> {
        Some(match edge.function {
            InputFunction::BatchStart if edge.is_press && self.is_running() => {
                Request::InTurn(&Command::Batch(Order::Resume))
            }
            InputFunction::BatchStart if edge.is_press => {
                Request::InTurn(&Command::Batch(Order::Start))
            }
            InputFunction::BatchStop if edge.is_on => Request::AtOnce(&Command::Batch(Order::Stop)),
            _ => return None,
        })
    }

    #[inline]
    fn is_busy(&self) -> bool {
        self.is_running()
    }

    fn stop(&mut self, plant: &mut Plant<'_>) {
        if self.is_running() {
            self.abort(plant);
        }
    }

    fn permit(&self, change: Change<'_>) -> Result<(), Refusal> {
        let turns_round = change.touches(|setting| setting == Setting::BATCH_PROGRAM);
        if turns_round && self.is_running() { Err(Refusal::Batching) } else { Ok(()) }
    }

    fn loses_weight(&self, Change { old, new }: Change<'_>) -> bool {
        old.division() != new.division() && !self.recipes.suit(new.division())
    }

    fn load(&mut self, plant: &Plant<'_>, medium: &mut dyn Medium, buffer: &mut [u8]) -> Loaded {
        Record::Consumption
            .read(medium, buffer, |it| self.decode_book(plant.settings, it))
            .map(drop)
    }

    fn encode(&mut self, record: Record, settings: &Settings, rows: &mut Rows<'_>) {
        if record == Record::Consumption {
            self.book.begin_write();
            self.encode_book(settings, rows);
        }
    }

    fn finish_write(&mut self, record: Record, is_stored: bool, writes: &mut Writes) {
        if record == Record::Consumption {
            self.book.finish_write(is_stored, writes);
        }
    }

    fn encode_setup(&self, rows: &mut Rows<'_>) {
        self.recipes.encode(rows);
    }

    fn check_setup(&self, row: Row<'_>) -> Option<Result<(), Failure>> {
        (row.number == Recipes::ROW).then(|| Recipes::decode(row).map(drop))
    }

    fn load_setup(&mut self, mut rows: StoredRows<'_>) {
        let row = rows.find(|row| row.number == Recipes::ROW);
        self.recipes = row.and_then(|row| Recipes::decode(row).ok()).unwrap_or_default();
    }
}
