//! What anybody may see: the instrument, its reading, and its buses.

use std::{convert::Infallible, time::Duration};

use axum::{
    Json,
    extract::State,
    http::HeaderMap,
    response::{IntoResponse, Sse, sse::Event},
};
use serde_json::{Value, json};
use tarebus_adc::Fault;
use tarebus_base::Instant;
use tarebus_core::{Quantity, Setting, Status};
use tarebus_device::dictionary::Direction;

use super::{Site, routes::Shared};

const PERIOD: Duration = Duration::from_millis(100);
/// An older sample is not shown, however patient the scale is with its ADC.
const OLDEST: tarebus_base::Duration = tarebus_base::Duration::from_millis(1500);

pub(super) async fn about(State(site): Shared, headers: HeaderMap) -> Json<Value> {
    let (identity, profile) = site.with(|instrument, _| instrument.names());
    Json(json!({
        "vendor": identity.vendor_name,
        "product": identity.product_name,
        "serial": identity.serial_number,
        "software": identity.software_version,
        "profile": profile,
        "storage": site.state_dir.is_some(),
        "files": Vec::from_iter(site.page.files.iter().map(|(name, _)| name)),
        "access": site.access(&headers),
    }))
}

pub(super) async fn reading(State(site): Shared) -> Json<Value> {
    Json(snapshot(&site))
}

/// An event is made when the connection can take it, so none waits here.
pub(super) async fn events(State(site): Shared) -> impl IntoResponse {
    Sse::new(futures_util::stream::unfold((site, Duration::ZERO), async |(site, pause)| {
        tokio::time::sleep(pause).await;
        let event = Event::default().data(snapshot(&site).to_string());
        Some((Ok::<_, Infallible>(event), (site, PERIOD)))
    }))
}

/// As the API gives it, and as a command names it.
pub(super) fn time(now: Instant) -> u64 {
    now.as_micros() / 1000
}

/// Weights are texts, which no reader rounds, and null unless they are valid.
fn snapshot(site: &Site) -> Value {
    let (now, mut reading, unfiltered, capacity, cells, setpoints) =
        site.with(|instrument, now| {
            let scale = instrument.scale();
            let class = scale.setting(Setting::SETPOINT_CLASS).unwrap_or(1) as u8;
            let setpoints: [_; Setting::SETPOINT.count() as usize] =
                std::array::from_fn(|output| scale.setting(Setting::setpoint(class, output as u8)));
            let [capacity, cells] = [Setting::CAPACITY, Setting::CELLS].map(|it| scale.setting(it));
            (
                now,
                *scale.reading(),
                scale.unfiltered(),
                capacity,
                cells.unwrap_or(0) as u8,
                setpoints,
            )
        });
    if reading.is_valid() && now - reading.at() > OLDEST {
        reading.set_status(
            (reading.status() - Status::STABLE - Status::CENTRE_OF_ZERO) | Status::ADC_FAULT,
        );
    }
    let text = |digits| reading.weight(digits).value().to_string();
    let measured = |quantity| reading.is_valid().then(|| text(reading.get(quantity)));
    let bit = |quantity, number: u8| reading.get(quantity) >> number & 1 == 1;
    let flags = Status::all().iter_names().filter(|(_, flag)| flag.bits().is_power_of_two());
    let flags = flags.filter(|&(_, flag)| reading.status().contains(flag));
    let cell = |cell| {
        json!({
            "weight": measured(Quantity::CellWeight(cell)),
            "counts": reading.get(Quantity::CellCounts(cell)),
            "fault": bit(Quantity::FaultyCells, cell),
        })
    };
    let output = |(output, setpoint): (u8, Option<i32>)| json!({ "closed": bit(Quantity::Outputs, output), "setpoint": setpoint.map(text) });
    json!({
        "time": time(now),
        "valid": reading.is_valid(),
        "gross": measured(Quantity::Gross),
        "net": measured(Quantity::Net),
        "tare": text(reading.get(Quantity::Tare)),
        "unfiltered": unfiltered.map(|value| value.to_string()),
        "unit": reading.unit().to_string(),
        "division": reading.division().size().to_string(),
        "capacity": capacity.map(text),
        "status": Vec::from_iter(flags.map(|(name, _)| name.to_lowercase().replace('_', "-"))),
        "cells": Vec::from_iter((0..cells).map(cell)),
        "inputs": Vec::from_iter((0..Setting::INPUT_FUNCTION.count()).map(|it| bit(Quantity::Inputs, it))),
        "outputs": Vec::from_iter((0..).zip(setpoints).map(output)),
        "simulator": site.page.simulator.as_ref().map(|it| fault_name(it.lock().fault())),
    })
}

fn fault_name(fault: Option<Fault>) -> &'static str {
    match fault {
        None => "none",
        Some(Fault::Broken(_)) => "cell",
        Some(Fault::Frozen(_)) => "frozen",
        Some(Fault::Silent) => "adc",
        Some(_) => "spikes",
    }
}

pub(super) async fn buses(State(site): Shared) -> Json<Value> {
    let monitors = site.monitors.lock().map(|all| all.clone()).unwrap_or_default();
    let ago = |then: Option<std::time::Instant>| then.map(|then| then.elapsed().as_secs());
    let buses = monitors.iter().map(|monitor| {
        let report = monitor.report().clone();
        let images = site.with(|instrument, _| {
            [Direction::Transmit, Direction::Receive].map(|it| instrument.image(report.session, report.image, it))
        });
        let [to_master, from_master] = images.map(|fields| {
            let field = |(name, kind, value)| json!({ "name": name, "type": format!("{kind:?}").to_lowercase(), "value": value });
            Vec::from_iter(fields.into_iter().map(field))
        });
        json!({
            "bus": report.endpoint.bus,
            "place": report.endpoint.place,
            "state": report.state,
            "unit": report.unit.name(),
            "received": report.received,
            "sent": report.sent,
            "refused": report.refused,
            "heard_ago": ago(report.heard_at),
            "refusal": report.refused_at.map(|_| report.refusal),
            "refused_ago": ago(report.refused_at),
            "to_master": to_master,
            "from_master": from_master,
        })
    });
    Json(json!({ "buses": Vec::from_iter(buses) }))
}
