// The alibi memory and the audit trail.

import { act, api, byId, make, table, terms } from "./common.js";

const idField = /** @type {HTMLInputElement} */ (byId("alibi").querySelector("input"));

/** Returns the id of the last weighing in the alibi memory. */
async function showAudit() {
  /** @type {{last_alibi_id: number?, entries: {number: number, time: string, event: string, operator: number, checksum: string}[]}} */
  const { entries, last_alibi_id: lastId } = await api("audit");
  const rows = entries.toReversed().map((it) => [it.number, it.time, it.event, it.operator, it.checksum]);
  byId("audit").replaceChildren(rows.length
    ? table(["No.", "Time", "Event", "Operator", "Checksum"], rows)
    : make("p", "quiet", "Empty. In legal-for-trade mode, each opening and closing of the seal is listed here."));
  return lastId;
}

export async function showRecords() {
  idField.placeholder = String((await showAudit()) ?? "");
}

async function lookUp() {
  byId("weighing").replaceChildren();
  const { id, time, gross, tare, net, unit, flags } = await api(`alibi/${encodeURIComponent(idField.value)}`);
  byId("weighing").replaceChildren(...terms([
    ["Id", String(id)], ["Time", time || "not known"], ["Gross", `${gross} ${unit}`], ["Tare", `${tare} ${unit}`],
    ["Net", `${net} ${unit}`], ["Marks", flags.join(", ") || "none"],
  ]));
}

act(byId("alibi"), lookUp);
act(byId("weigh"), async () => {
  const before = await showAudit();
  await api("command", { command: "weigh" });
  const id = await showAudit();
  if (id === before) return "Added to the totals. The setting alibi is off, so it has no id.";
  idField.value = String(id);
  return lookUp();
});
