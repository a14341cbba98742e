// Shows a subscription's covering paths as the part of the shared trie that they use, beside its
// warnings and its plan.

import { call, messageOf } from "./api.js";
import { count, element, find, say } from "./dom.js";
import { planOf } from "./plan.js";
import { printable } from "./values.js";

/** @typedef {{node: TrieNode, variables: Set<string>, children: Branch[]}} Branch */

let shown = "";

/**
 * Paths that begin with the same nodes become branches of one tree.
 * @param {{nodes: TrieNode[]}[]} paths
 */
function forestOf(paths) {
  /** @type {Branch[]} */
  const roots = [];
  for (const { nodes } of paths) {
    let level = roots;
    for (const node of nodes) {
      let branch = level.find((other) => node.id && other.node.id === node.id);
      if (!branch) {
        branch = { node, variables: new Set(), children: [] };
        level.push(branch);
      }
      if (node.variable) branch.variables.add(node.variable);
      level = branch.children;
    }
  }
  return roots;
}

/**
 * @param {Branch[]} branches
 * @returns {HTMLElement}
 */
function listOf(branches, roots = false) {
  const items = branches.map(({ node, variables, children }) => {
    const shared = Number(node.patterns ?? 0) > 1;
    const reached = variables.size > 0 ? `${[...variables].join(", ")}: ` : "";
    const viewless = !node.viewSize && children.length === 0 && !roots;
    const view = viewless ? "no view" : `${count(node.viewSize)} in view`;
    const lines = [
      element("code", [printable(node.step, 60)]),
      element("small", [`${printable(reached)}${view}`]),
      element("small", [shared ? `shared by ${count(node.patterns)} patterns` : "not shared"]),
    ];
    return element("li", [
      element("div", lines, shared ? "node shared" : "node"),
      listOf(children),
    ]);
  });
  return element("ul", items);
}

export function shownSubscription() {
  return shown;
}

/** @param {string} name */
export async function showTrie(name) {
  shown = name;
  if (!name) return;
  /** @type {HTMLElement[]} */
  let parts = [];
  let state;
  try {
    const explanation = await call("Explain", { name });
    const { paths = [], warnings = [], asleep } = explanation;
    const lines = warnings.map((text) => element("p", [`Warning: ${printable(text)}`], "warning"));
    parts = [...lines, listOf(forestOf(paths), true), ...planOf(explanation)];
    state = `of ${printable(name)}${asleep ? ", asleep until each part has a match" : ""}`;
  } catch (error) {
    state = messageOf(error);
  }
  if (shown !== name) return;
  if (parts.length === 0) shown = "";
  find("#trie", HTMLElement).replaceChildren(...parts);
  say("#trie-state", state);
}
