// Text reaches the page only as text nodes, here and through d3's `text`, never as markup.

/**
 * @template {Element} Type
 * @param {string} selector
 * @param {new () => Type} type
 */
export function find(selector, type) {
  const found = document.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page lacks ${selector}`);
  return found;
}

/**
 * @param {string} selector
 * @param {string} text
 */
export function say(selector, text) {
  find(selector, HTMLElement).textContent = text;
}

/**
 * @param {string} tag
 * @param {(Node | string)[]} children
 */
export function element(tag, children, className = "") {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {HTMLElement} target
 * @param {() => void} action Runs on a click, or on Enter.
 */
export function onChoose(target, action) {
  target.tabIndex = 0;
  // A live row may move between the press and the release that would make a click.
  target.addEventListener("pointerdown", action);
  target.addEventListener("keydown", (event) => event.key === "Enter" && action());
}

/**
 * Makes `children` those of `parent`, and leaves alone the ones in place, which keep their focus.
 * @param {Element} parent
 * @param {Element[]} children
 */
export function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  children.forEach((child, i) => {
    if (parent.children[i] !== child) parent.insertBefore(child, parent.children[i] ?? null);
  });
}

/** @param {number | string | undefined} number */
export function count(number) {
  const value = Number(number ?? 0);
  return value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });
}
