// Keeps the rows of a pattern with ORDER BY in that order. Events carry no rank, a row that only
// changes its rank gives none, and the keys need not be columns. So the server is asked for the
// first rows again whenever the graph has changed, though never so often as to keep it busy.

import { pause, stream } from "./api.js";
import { withoutTimers } from "./cypher.js";
import { MOST_SHOWN } from "./rows.js";

const SHORTEST_PAUSE_MS = 500;
const PAUSE_PER_QUERY = 10;

/**
 * @param {PatternRequest} request
 * @param {AbortSignal} signal
 */
async function firstRows({ pattern, parameters }, signal) {
  const request = { pattern: withoutTimers(pattern), parameters };
  const enough = new AbortController();
  const first = [];
  for await (const { rows = [] } of stream(
    "Query",
    request,
    AbortSignal.any([signal, enough.signal]),
  )) {
    first.push(...rows.slice(0, MOST_SHOWN).map(({ values = [] }) => values));
    if (first.length >= MOST_SHOWN) break;
  }
  enough.abort();
  return first.slice(0, MOST_SHOWN);
}

/**
 * @param {PatternRequest} request
 * @param {import("./rows.js").Rows} rows
 * @param {AbortSignal} signal Ends it.
 */
export async function keepRanked(request, rows, signal) {
  let rankedAt = "";
  while (!signal.aborted) {
    const began = performance.now();
    const sequence = rows.sequence;
    if (sequence !== rankedAt && !document.hidden) {
      // After a failure the table has no ranks, and shows the newest rows.
      const first = await firstRows(request, signal).catch(() => undefined);
      if (signal.aborted) return;
      rows.setRanking(first);
      rankedAt = sequence;
    }
    await pause(Math.max(SHORTEST_PAUSE_MS, PAUSE_PER_QUERY * (performance.now() - began)));
  }
}
