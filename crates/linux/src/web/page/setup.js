// Calibration, the seal, the settings and restoring a backup.

import { act, all, api, byId, explain, make, say } from "./common.js";

/** @import { Reading } from "./common.js" */

/**
 * @typedef {object} Setting
 * @property {number} number
 * @property {string} name
 * @property {string} value
 * @property {string} unit
 * @property {string[]?} choices
 * @property {[string, string]?} range
 * @property {boolean} protected
 * @property {string} description
 */

/** Each group, from the number of its first setting on. */
const GROUPS = /** @type {const} */ ([
  [0, "Scale"], [5, "ADC"], [10, "Filter, stability and zero"], [18, "Operation and legal weighing"],
  [30, "Calibration data"], [80, "Ranges, time and shocks"], [100, "Setpoints"], [140, "Inputs and outputs"],
  [400, "Analog output"], [430, "Stored tares and setpoint classes"], [600, "Batching"], [700, "Application"],
]);

const search = /** @type {HTMLInputElement} */ (byId("search"));
/** @type {Map<string, {row: HTMLElement, update: (setting: Setting) => void}>} */
const rows = new Map();
let [isSealed, hasStorage, wasUnsaved, lastTime] = [false, true, false, 0];

/** @param {Setting} first */
function settingRow({ name, choices, description }) {
  const input = choices ? make("select", "", ...choices.map((it) => new Option(it))) : make("input", "");
  const label = make("label", "", name);
  const [note, unit, error] = [make("p", "quiet"), make("span", "quiet"), make("p", "error")];
  input.id = label.htmlFor = `setting-${name}`;
  const button = Object.assign(make("button", "primary", "Set"), { hidden: true });
  error.role = "alert";
  let inUse = "";
  const apply = async () => {
    const typed = input.value;
    const failure = await api("settings", { [name]: typed }).then(() => "", explain);
    error.textContent = failure && `${failure} It is still ${inUse}.`;
    input.ariaInvalid = failure ? "true" : null;
    if (failure) return;
    inUse = typed;
    say(`${name} is set.`);
    if (choices) input.focus();
    await showSettings().catch(() => {});
  };
  // An arrow key changes a list at each choice that it passes, so a list waits for its button.
  input.addEventListener("change", choices ? () => (button.hidden = input.value === inUse) : apply);
  button.addEventListener("click", apply);
  /** @param {Setting} setting */
  const update = (setting) => {
    // What is being typed stays.
    if (input.value === inUse || document.activeElement !== input) input.value = setting.value;
    if (input.value === setting.value) [error.textContent, input.ariaInvalid] = ["", null];
    inUse = setting.value;
    button.hidden = !choices || input.value === inUse;
    input.inputMode = setting.range?.[0].startsWith("-") ? "text" : "decimal";
    input.disabled = isSealed && setting.protected;
    unit.textContent = setting.unit;
    note.textContent = `${description} ${setting.range?.join(" to ") ?? ""}${input.disabled ? " (sealed)" : ""}`;
  };
  return { row: make("div", "setting", make("div", "", label, note), make("span", "field", input, button, unit), error), update };
}

export async function showSettings() {
  /** @type {[{settings: Setting[]}, {storage: boolean}]} */
  const [{ settings }, about] = await Promise.all([api("settings"), api("about")]);
  hasStorage = about.storage;
  for (const setting of settings) {
    if (!rows.has(setting.name)) {
      const [start, title] = GROUPS.findLast(([from]) => from <= setting.number) ?? GROUPS[0];
      const group = document.getElementById(`group-${start}`) ?? byId("settings").appendChild(
        Object.assign(make("details", "", make("summary", "", title)), { id: `group-${start}`, open: start === 0 }));
      const made = settingRow(setting);
      rows.set(setting.name, made);
      group.append(made.row);
    }
    rows.get(setting.name)?.update(setting);
  }
}

search.addEventListener("input", () => {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  for (const { row } of rows.values()) row.hidden = !words.every((word) => row.textContent?.toLowerCase().includes(word));
  for (const group of byId("settings").querySelectorAll("details")) {
    group.hidden = !group.querySelector(".setting:not([hidden])");
    group.open = words.length > 0;
  }
});

/** After the last step. The first is not offered unasked, since the known weight is still on. */
const SAVED = 4;
let currentStep = 1;

/** @param {Reading} reading */
export function showSetup({ status, unit, time }) {
  // A discard, a restore or a restart has undone the steps so far, and a span must not meet the old zero.
  const isUndone = (wasUnsaved && !status.includes("unsaved")) || time < lastTime;
  [wasUnsaved, lastTime] = [status.includes("unsaved"), time];
  if (isUndone && currentStep > 1 && currentStep < SAVED) goToStep(1);
  for (const label of all("#steps .unit")) label.textContent = unit;
  byId("unsaved").hidden = !(status.includes("unsaved") && hasStorage && document.body.dataset.page === "setup");
  byId("seal").hidden = !status.includes("metric");
  byId("close-seal").hidden = status.includes("sealed");
  byId("unseal").hidden = !status.includes("sealed");
  if (isSealed === status.includes("sealed")) return;
  isSealed = !isSealed;
  if (rows.size) showSettings().catch(() => {});
}

/** @param {number} number */
function goToStep(number) {
  currentStep = number;
  all("#steps li").forEach((item, index) => (item.ariaCurrent = index + 1 === number ? "step" : null));
  byId("start-again").hidden = number === 1;
  all("#steps [aria-current] :is(input, button)")[0]?.focus();
}

/**
 * @param {string} id
 * @param {string} command
 * @param {number} next
 * @param {() => string} done
 */
function step(id, command, next, done) {
  act(byId(id), async (fields) => {
    say("Waiting for the load to rest…");
    await api("command", { command, ...Object.fromEntries(fields) });
    goToStep(next);
    await showSettings();
    return done();
  });
}

goToStep(1);
byId("start-again").addEventListener("click", () => goToStep(1));
step("step-zero", "calibrate-zero", 2, () => "The zero is taken.");
step("step-span", "calibrate-span", 3, () => "The span is taken.");
step("step-save", "add-point", 3, () => "The point is added.");
step("save-calibration", "save-calibration", SAVED, () =>
  hasStorage ? "The calibration is saved." : "The calibration holds until a restart: this scale has no storage.");

act(byId("unseal"), async (fields) => {
  await api("command", { command: "unseal", operator: Number(fields.get("operator")), code: Number(fields.get("code")) });
  /** @type {HTMLFormElement} */ (byId("unseal")).reset();
  return "The seal is open, as the audit trail shows.";
});

act(byId("restore"), async (fields) => {
  const file = /** @type {File} */ (fields.get("file"));
  if (file.size > 60000) throw new Error("that file is too large to be a backup");
  // As a browser reads it, whether it is UTF-8 or UTF-16.
  const backup = await new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.addEventListener("load", () => resolve(reader.result));
    reader.addEventListener("error", () => reject(reader.error));
    reader.readAsText(file);
  });
  const reply = await api("backup", { backup });
  /** @type {HTMLFormElement} */ (byId("restore")).reset();
  await showSettings();
  return reply.nodes_left_out ? "Restored, all but its CANopen parameters: those need a scale that is not running." : "Restored.";
});
