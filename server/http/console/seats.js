// A browser opens at most six connections to one server, for all its tabs together, and each
// subscription holds one. So the tabs tell each other when they subscribe, and the oldest
// subscription gives way before the other requests are left without a connection.

const MOST_SUBSCRIBED = 4;

const channel = new BroadcastChannel("graphsub-seats");
const me = Math.random();

/** @type {{newer: Set<number>, giveWay: () => void} | undefined} */
let seat;

/** @param {() => void} giveWay Called if enough other tabs subscribe after this one. */
export function takeSeat(giveWay) {
  seat = { newer: new Set(), giveWay };
  channel.postMessage({ tab: me, seated: true });
}

export function leaveSeat() {
  seat = undefined;
  channel.postMessage({ tab: me, seated: false });
}

channel.addEventListener("message", ({ data: { tab, seated } }) => {
  if (seated) seat?.newer.add(tab);
  else seat?.newer.delete(tab);
  if (seat && seat.newer.size >= MOST_SUBSCRIBED) seat.giveWay();
});
addEventListener("pagehide", leaveSeat);
