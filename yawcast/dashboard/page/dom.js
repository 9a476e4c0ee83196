// Text reaches the page only through `write`, so that it is never read as markup.

export const find = (selector, within = document) => within.querySelector(selector);

export const copy = (template, selector) => find(selector, find(template).content).cloneNode(true);

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

/** Gives `parent` a child for each item, and calls `draw(child, item, place)` on each. */
export function each(parent, items, make, draw) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  while (parent.children.length < items.length) parent.append(make());
  [...parent.children].forEach((child, place) => draw(child, items[place], place));
}

export const count = new Intl.NumberFormat("en").format;
