// The weight and what goes with it, from the event stream; and the simulator.

import { all, api, byId, explain, make, noteSeen, say, write } from "./common.js";
import { draw, record } from "./plot.js";

/** @import { Reading } from "./common.js" */

/** A reading older than this many milliseconds is not shown. */
const STALE = 1500;
const RECONNECT = 3000;

/** The most telling first. */
const FAULTS = new Map([
  ["adc-fault", "Not current: the ADC has stopped giving samples"],
  ["cell-fault", "Load cell fault"],
  ["storage-fault", "The stored set-up is damaged"],
  ["not-calibrated", "Not calibrated: see Set-up"],
  ["starting", "Starting"],
  ["overload", "Overload"],
  ["underload", "Underload"],
]);

const slider = /** @type {HTMLInputElement} */ (byId("load"));

/** @param {number} fraction */
const percent = (fraction) => `${100 * Math.min(Math.max(fraction || 0, 0), 1)}%`;

/** @param {Reading} reading */
function fault({ status, cells, valid }) {
  const [flag, text] = [...FAULTS].find(([known]) => status.includes(known)) ?? ["", valid ? "" : "No valid weight"];
  const faulty = cells.flatMap((cell, index) => (cell.fault && flag === "cell-fault" ? [index + 1] : []));
  return faulty.length ? `${text}: check cell ${faulty.join(", ")}` : text;
}

/**
 * Without a reading, nothing that could pass for a weight stays on the page.
 * @param {Reading?} reading
 */
function showDisplay(reading) {
  const flags = reading?.status ?? [];
  const isNet = flags.includes("net");
  byId("display").classList.toggle("stale", !reading);
  write("kind", isNet ? "Net" : "Gross");
  write("weight", reading?.net ?? "– – –");
  write("fault", reading ? fault(reading) : "Not current: no connection to the scale");
  write("parts", reading?.valid && isNet ? `Gross ${reading.gross} · Tare ${reading.tare}` : "");
  byId("level").style.width = percent(Number(reading?.gross) / Number(reading?.capacity));
  for (const mark of all("#marks li")) {
    const isOn = flags.includes(mark.dataset.flag ?? "");
    mark.classList.toggle("on", isOn);
    mark.ariaHidden = String(!isOn);
  }
  if (!reading) return;
  write("unit", reading.unit);
  write("limits", `${reading.capacity ? `Max ${reading.capacity} ${reading.unit} · ` : ""}d ${reading.division} ${reading.unit}`);
}

/** @param {Reading?} reading */
function showParts(reading) {
  byId("cells").replaceChildren(...(reading?.cells ?? []).map((cell, index) => {
    const [bar, gross] = [make("div", ""), Number(reading?.gross)];
    const share = cell.weight && gross > 0 ? Number(cell.weight) / gross : null;
    bar.style.width = percent(share ?? 0);
    const weight = cell.weight ? `${cell.weight} ${reading?.unit}${share === null ? "" : ` · ${Math.round(100 * share)} %`}` : "–";
    return make("div", "cell", make("b", "", `Cell ${index + 1}`), make("span", "quiet", `${cell.counts} counts`),
      cell.fault ? make("b", "error", "Fault") : make("span", "", weight), make("div", "gauge", bar));
  }));
  /** @type {(isOn: boolean, index: number, note: string) => HTMLElement} */
  const lamp = (isOn, index, note) => {
    const item = make("li", isOn ? "on" : "", make("b", "", String(index + 1)), note);
    item.title = isOn ? "on" : "off";
    return item;
  };
  byId("inputs").replaceChildren(...(reading?.inputs ?? []).map((isOn, index) => lamp(isOn, index, isOn ? "on" : "off")));
  byId("outputs").replaceChildren(...(reading?.outputs ?? []).map(({ closed: isOn, setpoint }, index) =>
    lamp(isOn, index, `${isOn ? "on" : "off"}${Number(setpoint) ? ` · ${setpoint}` : ""}`)));
}

/** @param {Reading} reading */
function showSimulator(reading) {
  byId("simulator").hidden = !reading.simulator;
  slider.max = String((11 * Number(reading.capacity)) / 10);
  slider.step = reading.division;
  if (!slider.dataset.moved) slider.value = reading.gross ?? "0";
  const decimals = reading.division.split(".")[1]?.length ?? 0;
  write("load-text", `${Number(slider.value).toFixed(decimals)} ${reading.unit}`);
  for (const radio of byId("faults").querySelectorAll("input")) {
    if (!sending) radio.checked = radio.value === reading.simulator;
  }
}

let sending = false;
let wish = {};

/**
 * One request at a time, so that the last position of the slider is the last to arrive.
 * @param {object} change
 */
async function simulate(change) {
  wish = { ...wish, ...change };
  if (sending) return;
  sending = true;
  const sent = wish;
  wish = {};
  await api("simulator", sent).catch((error) => say(explain(error), true));
  sending = false;
  if (Object.keys(wish).length) await simulate({});
}

slider.addEventListener("input", () => {
  slider.dataset.moved = "yes";
  void simulate({ load: slider.value });
});
for (const radio of byId("faults").querySelectorAll("input")) {
  radio.addEventListener("change", () => simulate({ fault: radio.value }));
}

/**
 * @param {(reading: Reading) => void} onReading
 * @param {() => void} onConnection
 */
export function follow(onReading, onConnection) {
  /** @type {EventSource | undefined} */
  let stream;
  let [takenAt, connectedAt, offset] = [-Infinity, -Infinity, Infinity];

  const check = () => {
    const now = performance.now();
    if (now - takenAt > STALE && connectedAt > -Infinity) {
      showDisplay(null);
      showParts(null);
    }
    if (now - Math.max(takenAt, connectedAt) > RECONNECT) connect(now);
    draw(now);
  };

  /** @param {number} now */
  const connect = (now) => {
    stream?.close();
    [stream, connectedAt, offset] = [new EventSource("api/events"), now, Infinity];
    stream.addEventListener("open", onConnection);
    stream.addEventListener("message", (event) => {
      /** @type {Reading} */
      const reading = JSON.parse(event.data);
      // Nothing tells the age of a first event, but that it is younger than its stream.
      if (offset === Infinity && performance.now() - connectedAt > STALE) return;
      // The quickest event so far ties the scale's clock to ours, so one that was held up shows its age.
      // The tenth of a millisecond lets the two clocks drift.
      offset = Math.min(offset + 0.1, performance.now() - reading.time);
      takenAt = reading.time + offset;
      if (performance.now() - takenAt > STALE) return;
      record(takenAt, reading);
      for (const show of [noteSeen, showDisplay, showParts, showSimulator, onReading]) show(reading);
    });
  };

  check();
  setInterval(check, 200);
  document.addEventListener("visibilitychange", check);
}
