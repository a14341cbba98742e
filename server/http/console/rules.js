// Saves the editor's text as durable subscriptions: one under the given name, or a whole rule book.

import { call, messageOf } from "./api.js";
import { splitRules } from "./cypher.js";
import { count } from "./dom.js";
import { listSubscriptions } from "./subscriptions.js";
import { printable } from "./values.js";

/** @param {Record<string, Value>} parameters */
function canonical(parameters = {}) {
  return JSON.stringify(Object.entries(parameters).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/**
 * Changes nothing unless all patterns are valid. Tells `report` of each rule and its warnings.
 * @param {PatternRequest} request
 * @param {string} name For a pattern that has no `// name:` line.
 * @param {(outcome: string, warnings: string[]) => void} report
 */
export async function saveRules({ pattern, parameters }, name, report) {
  const rules = splitRules(pattern).map((rule) => ({ ...rule, parameters }));
  if (rules.length === 1 && !rules[0].name) rules[0] = { name, pattern, parameters };
  if (rules.some((rule) => !rule.name) || new Set(rules.map((r) => r.name)).size < rules.length) {
    throw new Error("Give the rule a name, or each of several its own `// name:` line.");
  }
  for (const rule of rules) {
    await call("Explain", { pattern: rule.pattern, parameters }).catch((error) => {
      throw rule.pattern === pattern ? error : new Error(`${rule.name}: ${messageOf(error)}`);
    });
  }
  const { infos } = await listSubscriptions();
  for (const rule of rules) {
    const named = infos.filter((info) => info.name === rule.name);
    const old = named.find((info) => info.durable) ?? named[0];
    const same = old?.pattern.trim() === rule.pattern.trim() && !old.error;
    if (same && canonical(old.parameters) === canonical(parameters)) {
      report(`${printable(rule.name)} is unchanged.`, []);
      continue;
    }
    const answer = await call("ReplaceSubscription", { ...rule, create: !old });
    const rows = `${count(answer.added)} added, ${count(answer.removed)} removed`;
    report(
      `${printable(rule.name)} was ${answer.created ? "created" : "replaced"}: ${rows}.`,
      (answer.warnings ?? []).map((warning) => `${rule.name}: ${warning}`),
    );
  }
}
