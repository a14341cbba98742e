// Shows how a subscription runs: its logical plan, and what each operator has cost so far.

import { count, element } from "./dom.js";
import { printable } from "./values.js";

/** @param {Responses["Explain"]} explanation */
export function planOf({ plan = [], operators = [], operatorWork = [] }) {
  const total = operatorWork.reduce((sum, steps) => sum + Number(steps), 0);
  const lines = operators.map((line, i) => {
    const share = document.createElement("meter");
    share.value = Number(operatorWork[i] ?? 0) / (total || 1);
    const cells = [printable(line), count(operatorWork[i]), share];
    return element(
      "tr",
      cells.map((cell) => element("td", [cell])),
    );
  });
  const heading = element(
    "tr",
    ["operator", "work", "share"].map((name) => element("th", [name])),
  );
  return [
    element("pre", [plan.map((line) => printable(line)).join("\n")], "plan"),
    ...(lines.length > 0 ? [element("table", [heading, ...lines], "operators")] : []),
  ];
}
