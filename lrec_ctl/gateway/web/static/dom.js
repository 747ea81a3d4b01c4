// Builds the page from elements and text nodes, never from markup, so a name is only ever text.

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, attributes, children) {
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

export function setAttributes(element, attributes = {}) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

// Leaves equal text alone, or a screen reader would say it again and a selection would be lost.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Shows the text, or hides the element where there is none.
export function setMessage(element, text) {
  element.hidden = !text;
  setText(element, text);
}

// Keeps one child for each item, reusing them so that focus and scrolling survive an update.
export function setRows(list, items, make, update) {
  while (list.children.length > items.length) list.lastChild.remove();
  items.forEach((item, index) => update(list.children[index] ?? list.appendChild(make()), item));
}

export function setMeter(meter, share, markShare) {
  const along = (value) => `${100 * Math.min(Math.max(value ?? 0, 0), 1)}%`;
  meter.querySelector("i").style.width = along(share);
  if (markShare !== undefined) meter.querySelector("u").style.left = along(markShare);
}
