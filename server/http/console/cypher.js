// The little that the console must know about a pattern's text. Only the server parses it.

const QUOTED_OR_COMMENT = /'(?:\\.|[^'\\])*'?|"(?:\\.|[^"\\])*"?|`[^`]*`?|\/\/.*|\/\*[\s\S]*?\*\//g;
const TIMERS = /(?:\s(?:FOR|HOLD)\s+(?:[\d.]+\s*(?:ms|[smhd])\s*?)+)+[\s;]*$/i;

/**
 * `text` at the same length, with comments blanked and `_` for what is quoted.
 * @param {string} text
 */
export function masked(text) {
  return text.replace(QUOTED_OR_COMMENT, (part) =>
    (part[0] === "/" ? " " : "_").repeat(part.length),
  );
}

/**
 * Whether the pattern's last RETURN has an ORDER BY.
 * @param {string} pattern
 */
export function isOrdered(pattern) {
  let outer = masked(pattern);
  while (/\{[^{}]*\}/.test(outer)) outer = outer.replace(/\{[^{}]*\}/g, " ");
  return /\bORDER\s+BY\b/i.test(
    outer
      .split(/\bRETURN\b/i)
      .slice(1)
      .pop() ?? "",
  );
}

/**
 * The pattern without FOR and HOLD, which a query refuses.
 * @param {string} pattern
 */
export function withoutTimers(pattern) {
  return pattern.slice(0, TIMERS.exec(masked(pattern))?.index);
}

/**
 * The patterns of a rule book: each ends with `;`, and may stand below a `// name:` line.
 * @param {string} book
 */
export function splitRules(book) {
  const rules = [];
  let start = 0;
  for (const part of masked(book).split(";")) {
    const text = book.slice(start, start + part.length);
    start += part.length + 1;
    const firstWord = part.search(/\S/);
    if (firstWord < 0) continue;
    const names = [...text.slice(0, firstWord).matchAll(/^\s*\/\/\s*name:(.*)$/gim)];
    rules.push({ name: names.pop()?.[1].trim() ?? "", pattern: text.slice(firstWord).trim() });
  }
  return rules;
}

/**
 * The name as it must be written in a pattern.
 * @param {string} name
 */
export function quoted(name) {
  return /^[A-Za-z_]\w*$/.test(name) ? name : `\`${name.replaceAll("`", "``")}\``;
}
