// Text reaches the page only through `write`, so that it is never read as markup.

const NAME_LETTERS = 16;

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

/** Gives `parent` a child for each item, and calls `draw(child, item, index)` on each. */
export function each(parent, items, make, draw) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  while (parent.children.length < items.length) parent.append(make());
  [...parent.children].forEach((child, index) => draw(child, items[index], index));
}

const withCommas = new Intl.NumberFormat("en", { signDisplay: "negative" }).format;

/** For counts and ticks. The BS writes every other kind of number, in the states' `text`. */
export const count = (number) => withCommas(number).replace("-", "−");

/** Keeps the end of a long name, as that is where names differ. */
export function shortened(name) {
  const letters = [...name];
  if (letters.length <= NAME_LETTERS) return name;
  return [...letters.slice(0, NAME_LETTERS - 7), "…", ...letters.slice(-5)].join("");
}

/** Fills one of the headline figures. */
export function figure(selector, value, detail, isBad = false) {
  const [, valueElement, detailElement] = find(selector).children;
  write(valueElement, value);
  write(detailElement, detail);
  find(selector).classList.toggle("bad", isBad);
}
