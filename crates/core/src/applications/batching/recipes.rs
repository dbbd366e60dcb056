//! The recipes: steps in one pool, in the order of recipe and position.

use heapless::Vec;
use tarebus_base::storage::Failure;

use super::{ALL_STEPS, Batching, FORMULAS, PRODUCTS, STEPS};
use crate::{
    Decimal, Division, Refusal,
    arithmetic::divide_rounding,
    storage::{Row, Rows},
};

/// The position at which a recipe has its total.
pub(super) const TOTAL: u8 = 0;

/// One step of a recipe.
#[doc(alias = "recipe step")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The product.
    pub product: u8,
    /// How much of it is fed.
    pub target: i32,
    /// How much of that is fed coarsely. With 0, all but the product's
    /// [fine feed](crate::Setting::FINE_FEED).
    pub preset: i32,
}

impl Step {
    /// A step without a preset.
    pub const fn new(product: u8, target: i32) -> Self {
        Self { product, target, preset: 0 }
    }

    /// The same with a preset.
    #[must_use]
    pub const fn with_preset(self, preset: i32) -> Self {
        Self { preset, ..self }
    }
}

#[derive(Clone, Copy, Debug)]
struct Slot {
    formula: u8,
    position: u8,
    product: u8,
    /// Those that the scale had, so that a step keeps its size when the division changes.
    decimals: u8,
    target: i32,
    preset: i32,
}

impl Slot {
    fn step(&self, division: Division) -> Step {
        let digits = |stored: i32| {
            let digits = Decimal::new(stored.into(), self.decimals).rounded(division.decimals());
            digits.and_then(|digits| digits.try_into().ok()).unwrap_or(i32::MAX)
        };
        Step::new(self.product, digits(self.target)).with_preset(digits(self.preset))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Recipes(Vec<Slot, ALL_STEPS>);

impl Recipes {
    /// The number of the row that holds the steps, which is past that of every setting.
    pub(super) const ROW: u16 = 1000;
    /// What they take at most, as they are stored.
    pub(super) const BYTES: usize = 4 + ALL_STEPS * 12;

    fn find(&self, formula: u8, position: u8) -> Result<usize, usize> {
        self.0.binary_search_by_key(&(formula, position), |slot| (slot.formula, slot.position))
    }

    fn get(&self, formula: u8, position: u8, division: Division) -> Option<Step> {
        Some(self.0.get(self.find(formula, position).ok()?)?.step(division))
    }

    pub(super) fn set(
        &mut self,
        (formula, position): (u8, u8),
        Step { product, target, preset }: Step,
        decimals: u8,
    ) -> Result<(), Refusal> {
        let is_empty = target == 0 && preset == 0;
        let is_valid = (1..=FORMULAS).contains(&formula.into())
            && usize::from(position) <= STEPS
            && (is_empty || position == TOTAL || (1..=PRODUCTS).contains(&product.into()))
            && [target, preset].iter().all(|weight| (0..=999_999).contains(weight))
            && decimals <= 4;
        if !is_valid {
            return Err(Refusal::OutOfRange);
        }
        let place = self.find(formula, position).inspect(|&place| _ = self.0.remove(place));
        let slot = Slot { formula, position, product, decimals, target, preset };
        if !is_empty {
            self.0.insert(place.unwrap_or_else(|place| place), slot).map_err(|_| Refusal::Full)?;
        }
        Ok(())
    }

    /// Whether no target and no preset rounds to 0 with this division.
    pub(super) fn suit(&self, division: Division) -> bool {
        self.0.iter().all(|slot| {
            let step = slot.step(division);
            (step.target == 0) == (slot.target == 0) && (step.preset == 0) == (slot.preset == 0)
        })
    }

    /// The steps that feed something, with their positions, and scaled to the recipe's total.
    pub(super) fn plan(
        &self,
        formula: u8,
        division: Division,
    ) -> impl Iterator<Item = (u8, Step)> + Clone {
        let steps = (self.0.iter())
            .filter(move |slot| slot.formula == formula && slot.position != TOTAL)
            .map(move |slot| (slot.position, slot.step(division)));
        let sum: i64 = steps.clone().map(|(_, step)| i64::from(step.target)).sum();
        let total = self.get(formula, TOTAL, division).map(|total| i64::from(total.target));
        let scale = move |digits: i32| {
            let scaled = total.map(|total| divide_rounding(i64::from(digits) * total, sum));
            scaled.map_or(digits, |scaled| scaled.try_into().unwrap_or(i32::MAX))
        };
        steps
            .map(move |(position, step)| {
                (
                    position,
                    Step::new(step.product, scale(step.target)).with_preset(scale(step.preset)),
                )
            })
            .filter(|(_, step)| step.target > 0)
    }

    pub(super) fn encode(&self, rows: &mut Rows<'_>) {
        let words = self.0.iter().flat_map(|slot| {
            let place = [slot.formula, slot.position, slot.product, slot.decimals];
            [i32::from_le_bytes(place), slot.target, slot.preset]
        });
        if !self.0.is_empty() {
            rows.put_all(Self::ROW, words);
        }
    }

    pub(super) fn decode(row: Row<'_>) -> Result<Self, Failure> {
        let mut recipes = Self::default();
        for [place, target, preset] in row.groups()? {
            let [formula, position, product, decimals] = place.to_le_bytes();
            let step = Step { product, target, preset };
            recipes.set((formula, position), step, decimals).map_err(|_| Failure::Damaged)?;
        }
        Ok(recipes)
    }
}

impl Batching {
    /// A step of a recipe as it is stored, in the digits of `division`.
    pub fn step(&self, formula: u8, position: u8, division: Division) -> Option<Step> {
        self.recipes.get(formula, position, division).filter(|_| position != TOTAL)
    }

    /// The total that a recipe is scaled to, or 0.
    pub fn total(&self, formula: u8, division: Division) -> i32 {
        self.recipes.get(formula, TOTAL, division).map_or(0, |total| total.target)
    }
}
