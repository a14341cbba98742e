// The API's values, to and from text.

const INVISIBLE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

/**
 * Escapes what would hide or reorder text, and cuts it if it is long.
 * @param {string} text
 */
export function printable(text, longest = 300) {
  const cut = text.length > longest ? `${text.slice(0, longest)}…` : text;
  return cut.replace(INVISIBLE, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** @param {string} micros */
function formatTime(micros) {
  const fraction = ((BigInt(micros) % 1000000n) + 1000000n) % 1000000n;
  const whole = new Date(Number((BigInt(micros) - fraction) / 1000n)).toISOString().slice(0, -5);
  return `${whole}${`.${String(fraction).padStart(6, "0")}`.replace(/\.?0*$/, "")}Z`;
}

/** @param {NonNullable<Value["zonedTime"]>} time */
function formatZonedTime({ timeMicros = "0", offsetSeconds = 0, zone }) {
  const local = formatTime(String(BigInt(timeMicros) + BigInt(offsetSeconds) * 1000000n));
  const offset = new Date(Math.abs(offsetSeconds) * 1000).toISOString().slice(11, 16);
  return `${local.slice(0, -1)}${offsetSeconds < 0 ? "-" : "+"}${offset}${zone ? `[${zone}]` : ""}`;
}

/** @param {NonNullable<Value["calendarDuration"]>} duration */
function formatDuration({ months, days, micros }) {
  const time = micros ? `T${Number(micros) / 1e6}S` : "";
  return `P${months ? `${months}M` : ""}${days ? `${days}D` : ""}${time}`;
}

/** @param {Property[]} properties */
function formatProperties(properties = []) {
  const pairs = properties.map(({ name = "", value = {} }) => `${name}: ${format(value, true)}`);
  return pairs.length > 0 ? ` {${pairs.join(", ")}}` : "";
}

/** @param {Edge} edge */
function formatEdge({ src, type, dst, id, timeMicros, properties = [] }) {
  const identity = id ? [{ name: "id", value: { stringValue: id } }] : [];
  const time = timeMicros ? [{ name: "time", value: { timeMicros } }] : [];
  return `(${src})-[:${type}${formatProperties([...identity, ...time, ...properties])}]->(${dst})`;
}

/**
 * @param {Value} value
 * @returns {string}
 */
export function format(value, nested = false) {
  const { stringValue, floatValue, vertex } = value;
  if (stringValue !== undefined) return nested ? JSON.stringify(stringValue) : stringValue;
  if (typeof floatValue === "number" && /^-?\d+$/.test(`${floatValue}`)) return `${floatValue}.0`;
  if (value.timeMicros) return formatTime(value.timeMicros);
  if (value.durationMicros) return formatDuration({ micros: value.durationMicros });
  if (value.calendarDuration) return formatDuration(value.calendarDuration);
  if (value.zonedTime) return formatZonedTime(value.zonedTime);
  if (value.dateDays) return new Date(Number(value.dateDays) * 864e5).toISOString().slice(0, 10);
  if (value.map) return formatProperties(value.map.entries).trim() || "{}";
  if (value.edge) return formatEdge(value.edge);
  if (vertex) {
    const labels = (vertex.labels ?? []).map((label) => `:${label}`).join("");
    return `(${vertex.id}${labels}${formatProperties(vertex.properties)})`;
  }
  const items = value.list ?? value.path;
  if (items) return `[${(items.values ?? []).map((item) => format(item, true)).join(", ")}]`;
  return String(value.intValue ?? floatValue ?? value.boolValue ?? null);
}

/**
 * The vertices and edges in `values`, also within lists, maps and paths.
 * @param {Value[]} values
 * @returns {Value[]}
 */
export function elementsOf(values) {
  return values.flatMap((value) => {
    if (value.vertex || value.edge) return [value];
    const entries = value.map?.entries?.map((entry) => entry.value ?? {});
    return elementsOf(entries ?? (value.list ?? value.path)?.values ?? []);
  });
}

/** @param {Edge} edge */
export function identityOf({ src, type, dst, id }) {
  return JSON.stringify([src, type, dst, id]);
}

/**
 * @param {unknown} json
 * @returns {Value}
 */
function toValue(json) {
  if (json === null) return {};
  if (typeof json === "string") return { stringValue: json };
  if (typeof json === "boolean") return { boolValue: json };
  if (Array.isArray(json)) return { list: { values: json.map(toValue) } };
  if (typeof json !== "number") {
    const entries = Object.entries(Object(json)).map(([name, v]) => ({ name, value: toValue(v) }));
    return { map: { entries } };
  }
  if (!Number.isInteger(json)) return { floatValue: json };
  if (Number.isSafeInteger(json)) return { intValue: String(json) };
  throw new Error("A browser would round so large a parameter. Write it in the pattern.");
}

/**
 * @param {Value} value
 * @returns {unknown} A value that JSON has no type for becomes its text.
 */
function toJson(value) {
  if (value.list) return (value.list.values ?? []).map(toJson);
  const entries = value.map && (value.map.entries ?? []);
  if (entries) return Object.fromEntries(entries.map((e) => [e.name ?? "", toJson(e.value ?? {})]));
  if (value.intValue) return Number(value.intValue);
  return (
    value.floatValue ?? value.boolValue ?? (Object.keys(value).length > 0 ? format(value) : null)
  );
}

/** @param {Record<string, Value>} parameters */
export function formatParameters(parameters) {
  const entries = Object.entries(parameters).map(([name, value]) => [name, toJson(value)]);
  return entries.length > 0 ? JSON.stringify(Object.fromEntries(entries)) : "";
}

/** @param {string} text A JSON object, or nothing. */
export function parseParameters(text) {
  if (!/^\s*(\{|$)/.test(text)) throw new Error('Parameters are a JSON object, as in {"new": 7}.');
  const entries = Object.entries(JSON.parse(text.trim() || "{}"));
  return Object.fromEntries(entries.map(([name, json]) => [name, toValue(json)]));
}
