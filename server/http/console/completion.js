// Offers the graph's labels, types and properties where the pattern's cursor expects one.

import { call } from "./api.js";
import { masked, quoted } from "./cypher.js";
import { element, find } from "./dom.js";
import { printable } from "./values.js";

const MOST_OFFERED = 8;
const FRESH_MS = 3000;

/** @type {[RegExp, keyof Responses["GetNames"]][]} What stands before a name of each kind. */
const CONTEXTS = [
  [/\[\s*\w*\s*:(?:[\w\s]*[|&!]:?)*\s*$/, "types"],
  [/\(\s*\w*\s*:(?:[\w\s]*[:|&!])*\s*$/, "labels"],
  [/\b[A-Za-z_]\w*\.$/, "properties"],
  [/[([][\w\s:|]*\{(?:[^{}]*,)?\s*$/, "properties"],
];

const pattern = find("#pattern", HTMLTextAreaElement);
const list = find("#completions", HTMLElement);

/** @type {Responses["GetNames"]} */
let names = {};
let askedAt = -Infinity;
/** @type {string[]} */
let offered = [];
let chosen = 0;
let wordStart = 0;

/** @param {string[]} choices */
function show(choices, first = 0) {
  offered = choices;
  chosen = first;
  const items = offered.map((name, i) => {
    const item = element("li", [printable(name, 40)]);
    item.role = "option";
    item.ariaSelected = String(i === chosen);
    item.addEventListener("pointerdown", (event) => {
      event.preventDefault();
      accept(name);
    });
    return item;
  });
  list.replaceChildren(...items);
}

/** @param {string} name */
function accept(name) {
  pattern.setRangeText(quoted(name), wordStart, pattern.selectionStart, "end");
  show([]);
}

function offer() {
  const before = pattern.value.slice(0, pattern.selectionStart);
  const word = /[\p{L}\p{N}_]*$/u.exec(before.slice(-100))?.[0] ?? "";
  wordStart = before.length - word.length;
  const context = masked(before).slice(0, wordStart).slice(-200);
  const kind = CONTEXTS.find(([ending]) => ending.test(context))?.[1];
  const all = kind === "properties" ? ["id", "time", ...(names[kind] ?? [])] : kind && names[kind];
  const fitting = [...new Set(all)].filter(
    (name) => name !== word && name.toLowerCase().startsWith(word.toLowerCase()),
  );
  show(fitting.slice(0, MOST_OFFERED));
  return kind !== undefined;
}

async function onInput() {
  if (!offer() || performance.now() - askedAt < FRESH_MS) return;
  askedAt = performance.now();
  // The page's header tells of a server that does not answer.
  names = await call("GetNames").catch(() => names);
  if (document.activeElement === pattern) offer();
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (offered.length === 0) return;
  const step = { ArrowDown: 1, ArrowUp: offered.length - 1 }[event.key];
  if (event.key === "Tab" && !event.shiftKey) accept(offered[chosen]);
  else if (step !== undefined) show(offered, (chosen + step) % offered.length);
  else {
    if (/^(Escape|Enter|Arrow|Home|End)/.test(event.key)) show([]);
    return;
  }
  event.preventDefault();
}

export function startCompletion() {
  pattern.addEventListener("input", onInput);
  pattern.addEventListener("keydown", onKey);
  pattern.addEventListener("pointerdown", () => show([]));
  pattern.addEventListener("blur", () => show([]));
}
