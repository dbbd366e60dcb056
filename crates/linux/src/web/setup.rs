//! Settings, commands and the simulator. They reach the scale as a bus's do, so its seal holds.

use std::collections::BTreeMap;

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, StatusCode},
};
use serde::Deserialize;
use serde_json::{Value, json};
use tarebus_adc::Fault;
use tarebus_core::{Command, Decimal, Division, Setting, Weight, setting::Kind};

use super::{
    Site, live,
    routes::{Body, Problem, Reply, Shared, done},
};
use crate::runtime::commands::complete;

/// How long after the reading that its sender saw a command may arrive.
const LATEST_MS: u64 = 3000;

/// `text` with a point as its decimal mark, for a number that has `decimals`.
fn with_point(text: &str, decimals: u8) -> Result<String, String> {
    let text = text.trim();
    let may_be_thousands = text.split_once([',', '.']).is_some_and(|(whole, fraction)| {
        let whole = whole.trim_start_matches(['-', '+']);
        fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    });
    match may_be_thousands && decimals < 3 {
        true => Err(format!(
            "{text} may mean two things: write no thousands mark, and at most {decimals} decimals"
        )),
        false => Ok(text.replace(',', ".")),
    }
}

fn parse(setting: Setting, text: &str, division: Division) -> Result<i32, String> {
    let text = match setting.kind() {
        Kind::Weight => with_point(text, division.decimals())?,
        Kind::Number { decimals: decimals @ ..3, .. } => with_point(text, decimals)?,
        // A cell's capacity has three decimals on any scale, so its `3,000` is left to be refused.
        _ => text.into(),
    };
    let value = setting.parse(&text, division).map_err(|why| why.to_string())?;
    let [lowest, highest] = limits(setting, division);
    Some(value)
        .filter(|it| setting.range().contains(it))
        .ok_or(format!("it takes {lowest} to {highest}"))
}

fn limits(setting: Setting, division: Division) -> [String; 2] {
    [setting.range().start(), setting.range().end()]
        .map(|&it| setting.show(it, division).to_string())
}

pub(super) async fn settings(State(site): Shared) -> Json<Value> {
    let (reading, values) = site.with(|instrument, _| {
        let scale = instrument.scale();
        (
            *scale.reading(),
            Vec::from_iter(Setting::all().filter_map(|it| Some((it, scale.setting(it)?)))),
        )
    });
    let (division, weight_unit) = (reading.division(), reading.unit().to_string());
    let settings = values.into_iter().map(|(setting, value)| {
        let (unit, choices) = match setting.kind() {
            Kind::Number { unit, .. } => (unit, None),
            Kind::Choice(names) => ("", Some(names)),
            _ => (&*weight_unit, None),
        };
        json!({
            "number": setting.number(),
            "name": setting.to_string(),
            "value": setting.show(value, division).to_string(),
            "unit": unit,
            "choices": choices,
            "range": choices.is_none().then(|| limits(setting, division)),
            "protected": setting.is_metrological(),
            "description": setting.description(),
        })
    });
    Json(json!({ "settings": Vec::from_iter(settings) }))
}

/// Changes all the settings or none. They are parsed under the lock, since a master may change the division.
pub(super) async fn configure(
    State(site): Shared,
    Body(given): Body<BTreeMap<String, String>>,
) -> Reply {
    let mut known: BTreeMap<_, _> = Setting::all().map(|it| (it.to_string(), it)).collect();
    let named = given.iter().map(|(name, text)| {
        Ok((
            known
                .remove(name)
                .ok_or_else(|| Problem::invalid(format!("there is no setting {name:?}")))?,
            text,
        ))
    });
    let named = named.collect::<Reply<Vec<_>>>()?;
    site.with(|instrument, _| {
        let value = |setting, text, division| {
            parse(setting, text, division)
                .map_err(|why| Problem::invalid(format!("{setting}: {why}")))
        };
        let mut division = instrument.scale().reading().division();
        if let Some(text) = given.get(Setting::DIVISION.name()) {
            division =
                Division::from_code(value(Setting::DIVISION, text, division)?).unwrap_or(division);
        }
        let changes =
            named.iter().map(|&(setting, text)| Ok((setting, value(setting, text, division)?)));
        instrument.scale_mut().configure(&changes.collect::<Reply<Vec<_>>>()?)?;
        done()
    })
}

/// Serde refuses unknown fields only in variants with braces.
#[derive(Deserialize)]
#[serde(tag = "command", rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum Order {
    Zero {},
    Tare {},
    Gross {},
    Weigh {},
    CalibrateZero {},
    CalibrateSpan { weight: String },
    AddPoint { weight: String },
    SaveCalibration {},
    Save {},
    Reload {},
    Seal {},
    Unseal { operator: u16, code: u32 },
}

impl Site {
    fn weight(&self, text: &str) -> Reply<Weight> {
        let zero = self.with(|instrument, _| instrument.scale().reading().weight(0));
        let text = with_point(text, zero.value().places()).map_err(Problem::invalid)?;
        let value = text
            .parse::<Decimal>()
            .map_err(|why| Problem::invalid(format!("the weight: {why}")))?;
        Ok(Weight::new(value, zero.unit()))
    }

    /// A command that the network has delayed could act on another load than its sender saw.
    fn check_age(&self, headers: &HeaderMap) -> Reply<()> {
        let Some(seen) = headers.get("tarebus-seen") else { return Ok(()) };
        let now = self.with(|_, now| live::time(now));
        match seen.to_str().ok().and_then(|seen| now.checked_sub(seen.parse().ok()?)) {
            Some(..=LATEST_MS) => Ok(()),
            _ => Err(Problem::new(
                StatusCode::PRECONDITION_FAILED,
                "the weight shown was not current, so nothing was done",
            )),
        }
    }
}

pub(super) async fn command(
    State(site): Shared,
    headers: HeaderMap,
    Body(order): Body<Order>,
) -> Reply {
    site.check_age(&headers)?;
    let command = match order {
        Order::Zero {} => Command::Zero,
        Order::Tare {} => Command::Tare,
        Order::Gross {} => Command::ClearTare,
        Order::Weigh {} => Command::Weigh,
        Order::CalibrateZero {} => Command::CalibrateZero,
        Order::CalibrateSpan { weight } => Command::CalibrateSpan(site.weight(&weight)?),
        Order::AddPoint { weight } => Command::AddPoint(site.weight(&weight)?),
        Order::SaveCalibration {} => Command::SaveCalibration,
        Order::Save {} => Command::Save,
        Order::Reload {} => Command::Reload,
        Order::Seal {} => Command::Seal,
        Order::Unseal { operator, code } => Command::Unseal { operator, code },
    };
    complete(&*site, |scale| scale.command(command)).await?;
    done()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Simulation {
    load: Option<String>,
    fault: Option<String>,
    cell: Option<u8>,
}

pub(super) async fn simulate(State(site): Shared, Body(wish): Body<Simulation>) -> Reply {
    let simulator = site
        .page
        .simulator
        .as_ref()
        .ok_or_else(|| Problem::missing("this scale is not simulated"))?;
    let load = wish.load.map(|text| site.weight(&text)).transpose()?;
    let mut simulator = simulator.lock();
    let cell =
        wish.cell.unwrap_or(1).checked_sub(1).filter(|&cell| usize::from(cell) < simulator.cells());
    let cell = cell.ok_or_else(|| Problem::invalid("there is no such cell"))?;
    let fault = match wish.fault.as_deref() {
        None => simulator.fault(),
        Some("none") => None,
        Some("cell") => Some(Fault::Broken(cell)),
        Some("frozen") => Some(Fault::Frozen(cell)),
        Some("adc") => Some(Fault::Silent),
        Some("spikes") => Some(Fault::Spikes),
        Some(_) => return Err(Problem::invalid("the fault is none, cell, frozen, adc or spikes")),
    };
    simulator.set_fault(fault);
    if let Some(load) = load {
        simulator.set_load(load.value());
    }
    done()
}
