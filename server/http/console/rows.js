// The table of a subscription's result. Events only change a bounded map; a timer paints the newest
// rows of it, so the cost of painting does not depend on the rate of events.

import { arrange, count, element, find, onChoose, say } from "./dom.js";
import { format, printable } from "./values.js";

const MOST_SHOWN = 100;
const MOST_KEPT = 20000;
const HIGHLIGHT_MS = 1500;

/**
 * @typedef {object} Entry
 * @property {Value[]} row
 * @property {number} copies 0 once it is retracted.
 * @property {string} sequence
 * @property {number} changed When; 0 for a row of the snapshot.
 * @property {HTMLElement} [line]
 */

export class Rows {
  /** @type {Map<string, Entry>} In the order of their latest change. */
  #entries = new Map();
  /** @type {Entry | undefined} */
  #chosen;
  #added = 0;
  #removed = 0;
  #choose;
  state = "starting";

  /** @param {(row: Value[]) => void} choose */
  constructor(choose) {
    this.#choose = choose;
    find("#rows thead", HTMLElement).replaceChildren();
  }

  /** @param {string[]} columns */
  setColumns(columns) {
    const cells = [...columns, "sequence"].map((name) => element("th", [printable(name)]));
    find("#rows thead", HTMLElement).replaceChildren(element("tr", cells));
  }

  /**
   * @param {SubscriptionEvent} event
   * @param {boolean} added
   */
  apply({ row = [], sequence = "0", snapshot }, added) {
    const key = JSON.stringify(row);
    const entry = this.#entries.get(key) ?? { row, copies: 0, sequence, changed: 0 };
    entry.copies = Math.max(0, entry.copies + (added ? 1 : -1));
    entry.sequence = sequence;
    entry.changed = snapshot ? 0 : Date.now();
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    if (added) this.#added++;
    else this.#removed++;
    if (this.#entries.size > 2 * MOST_KEPT) {
      this.#entries = new Map([...this.#entries].slice(-MOST_KEPT));
    }
  }

  paint() {
    const recent = Date.now() - HIGHLIGHT_MS;
    for (const [key, { copies, changed }] of this.#entries) {
      if (copies === 0 && changed < recent - HIGHLIGHT_MS) this.#entries.delete(key);
    }
    const shown = [...this.#entries.values()].slice(-MOST_SHOWN).reverse();
    const lines = shown.map((entry) => this.#lineOf(entry, recent));
    arrange(find("#rows tbody", HTMLElement), lines);
    const totals = `${count(this.#added)} added, ${count(this.#removed)} removed`;
    const cut = this.#entries.size > MOST_SHOWN ? `; the newest ${MOST_SHOWN} are shown` : "";
    say("#result-state", `${this.state} · ${totals}${cut}`);
  }

  /**
   * @param {Entry} entry
   * @param {number} recent
   */
  #lineOf(entry, recent) {
    if (!entry.line) {
      const cells = entry.row.map((value) => element("td", [printable(format(value))]));
      entry.line = element("tr", [...cells, element("td", [])]);
      onChoose(entry.line, () => {
        this.#chosen = entry;
        this.#choose(entry.row);
      });
    }
    const copies = entry.copies > 1 ? `×${entry.copies}  ` : "";
    entry.line.lastElementChild?.replaceChildren(copies + count(entry.sequence));
    entry.line.classList.toggle("added", entry.copies > 0 && entry.changed > recent);
    entry.line.classList.toggle("removed", entry.copies === 0);
    entry.line.classList.toggle("chosen", entry === this.#chosen);
    return entry.line;
  }
}
