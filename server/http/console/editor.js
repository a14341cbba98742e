// The pattern form, and the one subscription that the page holds.

import { messageOf, stream } from "./api.js";
import { element, find, say } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { showMatch } from "./match.js";
import { Rows } from "./rows.js";
import { showTrie } from "./trie.js";
import { parseParameters } from "./values.js";

const PAINT_INTERVAL_MS = 200;

const form = find("#subscribe", HTMLFormElement);
const pattern = find("#pattern", HTMLTextAreaElement);
const parameters = find("#parameters", HTMLInputElement);
const examples = find("#examples", HTMLSelectElement);
const stop = find("#stop", HTMLButtonElement);

let running = new AbortController();
/** @type {Rows | undefined} */
let shownRows;

/** @param {string} message Moves the cursor to the place that it names, if any. */
function showError(message) {
  say("#pattern-error", message);
  const [, line, column] = /^line (\d+), column (\d+)/.exec(message)?.map(Number) ?? [];
  if (!line) return;
  const lines = pattern.value.split("\n");
  const before = [...(lines[line - 1] ?? "")].slice(0, column - 1).join("");
  const place = [...lines.slice(0, line - 1), before].join("\n").length;
  pattern.focus();
  pattern.setSelectionRange(place, place + 1);
}

/**
 * @param {SubscriptionEvent} event
 * @param {Rows} rows
 */
function handle(event, rows) {
  if (event.kind === "EVENT_KIND_ADDED" || event.kind === "EVENT_KIND_REMOVED") {
    rows.apply(event, event.kind === "EVENT_KIND_ADDED");
  } else if (event.kind === "EVENT_KIND_SYNCED") {
    rows.state = "live";
  } else if (event.started) {
    rows.setColumns(event.started.columns ?? []);
    say("#pattern-error", (event.started.warnings ?? []).join("\n"));
    showTrie(event.started.name);
  } else if (event.error) {
    throw new Error(event.error.message);
  }
}

async function subscribe() {
  running.abort();
  const mine = new AbortController();
  running = mine;
  /** @type {PatternRequest} */
  const request = { pattern: pattern.value, parameters: {} };
  const rows = new Rows((row) => showMatch(request, row));
  shownRows = rows;
  say("#pattern-error", "");
  stop.disabled = false;
  try {
    request.parameters = parseParameters(parameters.value);
    const skipSnapshot = find("#changes-only", HTMLInputElement).checked;
    const name = `console-${Math.random().toString(16).slice(2, 8)}`;
    const subscriptions = [{ ...request, name, skipSnapshot }];
    for await (const { events = [] } of stream("Subscribe", { subscriptions }, mine.signal)) {
      for (const event of events) handle(event, rows);
    }
  } catch (error) {
    if (!mine.signal.aborted) showError(messageOf(error));
  }
  mine.abort();
  rows.state = "stopped";
  if (running === mine) stop.disabled = true;
}

export function startEditor() {
  examples.append(...EXAMPLES.map(({ title }) => element("option", [title])));
  examples.addEventListener("change", () => {
    const example = EXAMPLES[examples.selectedIndex - 1];
    if (!example) return;
    pattern.value = example.lines.join("\n");
    parameters.value = example.parameters ?? "";
    subscribe();
  });
  pattern.addEventListener("input", () => {
    examples.selectedIndex = 0;
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    subscribe();
  });
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    form.requestSubmit();
  });
  stop.addEventListener("click", () => running.abort());
  setInterval(() => shownRows?.paint(), PAINT_INTERVAL_MS);
}
