// Elements and requests. Text from the scale only ever becomes text nodes.

/**
 * @typedef {object} Reading
 * @property {number} time
 * @property {boolean} valid
 * @property {string?} gross
 * @property {string?} net
 * @property {string} tare
 * @property {string?} unfiltered
 * @property {string} unit
 * @property {string} division
 * @property {string?} capacity
 * @property {string[]} status
 * @property {{weight: string?, counts: number, fault: boolean}[]} cells
 * @property {boolean[]} inputs
 * @property {{closed: boolean, setpoint: string?}[]} outputs
 * @property {string?} simulator
 */

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no ${id}`);
  return element;
}

/**
 * @param {string} selector
 * @returns {HTMLElement[]}
 */
export const all = (selector) => [...document.querySelectorAll(selector)].filter((it) => it instanceof HTMLElement);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * Leaves an unchanged text alone, so that a screen reader does not repeat it.
 * @param {string} id
 * @param {string} text
 */
export function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/**
 * @param {string[]} headings
 * @param {(string | number)[][]} rows
 */
export const table = (headings, rows) =>
  make("table", "", make("tr", "", ...headings.map((it) => make("th", "", it))),
    ...rows.map((row) => make("tr", "", ...row.map((it) => make("td", "", String(it))))));

/** @param {[string, string][]} pairs */
export const terms = (pairs) => pairs.flatMap(([term, value]) => [make("dt", "", term), make("dd", "", value)]);

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {unknown} error */
export const explain = (error) => `${capitalised(error instanceof Error ? error.message : String(error))}.`;

/** @type {Element | null} */
let lastClicked = null;

// The first click of a double one may change the page. The second must not press what is there then.
addEventListener("click", (event) => {
  const button = event.target instanceof Element ? event.target.closest("button") : null;
  if (event.detail > 1 && button && button !== lastClicked) {
    event.preventDefault();
    event.stopPropagation();
  } else {
    lastClicked = button;
  }
}, { capture: true });

let messageTimer = 0;

/** @param {string} text */
export function say(text, isError = false) {
  write("message", text);
  byId("message").classList.toggle("error", isError);
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => write("message", ""), isError ? 10000 : 4000);
}

/** @type {Record<string, string>} */
const postHeaders = { "Content-Type": "application/json" };

/**
 * Commands name the last reading that was shown, so that the scale can refuse one that comes late.
 * @param {Reading} reading
 */
export function noteSeen({ time }) {
  postHeaders["Tarebus-Seen"] = String(time);
}

/**
 * A request with a body is a POST. What needed a login is not repeated after it: the load may have changed.
 * @param {string} route
 * @param {object} [body]
 */
async function request(route, body) {
  const post = { method: "POST", headers: postHeaders, body: JSON.stringify(body), signal: AbortSignal.timeout(90000) };
  const response = await fetch(`api/${route}`, body ? post : { signal: AbortSignal.timeout(30000) }).catch(() => {
    throw new Error("the scale does not answer");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: `the request failed with status ${response.status}` }));
  if (error === "log in first") dispatchEvent(new Event("login-needed"));
  throw new Error(error);
}

/**
 * @param {string} route
 * @param {object} [body]
 */
export const api = async (route, body) => (await request(route, body)).json();

/** @param {string} route */
export async function download(route) {
  const response = await request(route);
  const link = make("a", "");
  link.download = response.headers.get("Content-Disposition")?.split('"')[1] ?? "";
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/**
 * Runs `action` on a form's submission or another element's click, one at a time, and says how it went.
 * @param {HTMLElement} element
 * @param {(fields: FormData) => Promise<string | void>} action
 */
export function act(element, action) {
  const form = element instanceof HTMLFormElement ? element : undefined;
  element.addEventListener(form ? "submit" : "click", async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      say((await action(new FormData(form))) || "");
    } catch (error) {
      say(explain(error), true);
    }
    element.ariaBusy = null;
  });
}
