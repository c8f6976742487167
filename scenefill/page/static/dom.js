// Finding and making elements. Text is only ever set as text, never as markup.

export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

const SVG_TAGS = ["svg", "path", "image"];

export function element(tag, attributes = {}, ...children) {
  const made = SVG_TAGS.includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(made.style, value);
    else if (name.startsWith("on")) made[name] = value;
    else made.setAttribute(name, value);
  }
  made.append(...children.filter(Boolean));
  return made;
}

/** An SVG path, drawn light on dark so that it shows on any picture. */
export function outline(path, attributes) {
  const strokes = ["outline under", "outline"].map((name) =>
    element("path", { class: name, d: path }),
  );
  return element("svg", { "aria-hidden": "true", ...attributes }, ...strokes);
}

/** The style that lays an element over a rectangle. */
export function placed({ x = 0, y = 0, width, height }) {
  return { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` };
}

/** The smallest rectangle that holds both. */
export function union(first, second) {
  const [x, y] = ["x", "y"].map((name) => Math.min(first[name], second[name]));
  const [right, bottom] = [
    ["x", "width"],
    ["y", "height"],
  ].map(([start, side]) => Math.max(first[start] + first[side], second[start] + second[side]));
  return { x, y, width: right - x, height: bottom - y };
}

export function setPressed(button, isPressed) {
  button.setAttribute("aria-pressed", isPressed);
}

export function saveAs(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const ARROWS = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
