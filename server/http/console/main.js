// Starts the page, and keeps the server's figures fresh.

import { ApiError, call, messageOf, pause, setToken } from "./api.js";
import { startCompletion } from "./completion.js";
import { count, find, say } from "./dom.js";
import { startEditor } from "./editor.js";
import { refreshSubscriptions } from "./subscriptions.js";
import { shownSubscription, showTrie } from "./trie.js";

const REFRESH_MS = 1000;
const STALE_MS = 5000;
const RATES_KEPT = 60;

const signIn = find("#sign-in", HTMLFormElement);
/** @type {number[]} */
const rates = [];
let previous = { sequence: 0, seconds: Infinity };

/** Returns what is wrong with the server, if anything. */
async function refreshStatus() {
  const status = await call("GetStatus");
  say("#version", status.version);
  say("#sequence", count(status.sequence));
  say("#vertices", count(status.vertices));
  say("#edges", count(status.edges));

  const now = {
    sequence: Number(status.sequence ?? 0),
    seconds: Number(status.uptimeMicros) / 1e6,
  };
  if (now.seconds > previous.seconds) {
    rates.unshift(Math.max(0, now.sequence - previous.sequence) / (now.seconds - previous.seconds));
    rates.splice(RATES_KEPT);
    say("#rate", count(rates[0]));
    const highest = Math.max(1, ...rates);
    const points = rates.map((rate, age) => `${120 - 2 * age},${29 - (28 * rate) / highest}`);
    find("#rate-history polyline", SVGElement).setAttribute("points", points.join(" "));
  }
  previous = now;
  const busy = Number(status.busySubscriptions ?? 0);
  const blame = `${busy === 1 ? "A subscription keeps" : `${busy} subscriptions keep`} the engine busy.`;
  return status.notServing?.message ?? (busy > 0 ? blame : "");
}

async function refresh() {
  const stale = setTimeout(
    () => say("#connection", "Waiting for the server; these figures are old."),
    STALE_MS,
  );
  try {
    const trouble = await refreshStatus();
    await refreshSubscriptions();
    await showTrie(shownSubscription());
    say("#connection", trouble);
    signIn.hidden = true;
  } catch (error) {
    say("#connection", messageOf(error));
    if (error instanceof ApiError) signIn.hidden = !error.needsToken;
  }
  clearTimeout(stale);
}

signIn.addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(find("#token", HTMLInputElement).value.trim());
  signIn.reset();
});
startEditor();
startCompletion();

for (;;) {
  const began = performance.now();
  if (!document.hidden) await refresh();
  // Watching must stay a small part of the work of a server with many subscriptions.
  await pause(Math.min(Math.max(REFRESH_MS, 5 * (performance.now() - began)), 10 * REFRESH_MS));
}
