// The large view: zooming, panning, and handing pointers to a tool in the picture's own pixels.

import { $, clamp, element, placed } from "./dom.js";
import { onKeys } from "./frame.js";

const REDUCED = 2048; // px: the copy that is shown until zooming calls for all pixels
const MARGIN = 16;
const BAR = 44; // px at the bottom, which the buttons cover
const MOST_ZOOM = 32;
const STEP = Math.SQRT2;
const KEY_PAN = 80;

class Stage extends EventTarget {
  node = $("#stage");
  bounds = { x: 0, y: 0, width: 1, height: 1 }; // of all that can be seen, in the picture's pixels
  scale = 1;
  x = 0;
  y = 0;
  tool = null; // with down, move, up, abort and hover; without one, dragging pans
  #pointers = new Map();
  #drawing = null; // the pointer that the tool has
  #isFitted = true;
  #isSpaceHeld = false;

  constructor() {
    super();
    const { node } = this;
    node.onpointerdown = (event) => this.#down(event);
    node.onpointermove = (event) => this.#move(event);
    node.onpointerup = node.onpointercancel = (event) => this.#up(event);
    node.onpointerleave = () => this.tool?.hover(null);
    node.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    for (const type of ["keydown", "keyup", "blur"]) {
      addEventListener(type, (event) => {
        if (type === "blur" || event.key === " ") this.#isSpaceHeld = type === "keydown";
      });
    }
    new ResizeObserver(() => (this.#isFitted ? this.fit() : this.#place())).observe(node);
  }

  setTool(tool) {
    this.tool?.abort();
    this.tool = tool;
    this.node.classList.toggle("painting", Boolean(tool));
  }

  /** Say how far the picture reaches. Unless that is as before, all of it is brought into view. */
  setBounds({ x = 0, y = 0, width, height }) {
    const bounds = { x, y, width, height };
    if (JSON.stringify(bounds) === JSON.stringify(this.bounds)) return;
    this.bounds = bounds;
    this.fit();
  }

  fit() {
    this.show(this.bounds, 2);
    this.#isFitted = true;
  }

  show({ x, y, width, height }, mostScale) {
    const [across, down] = [this.node.clientWidth, this.node.clientHeight - BAR];
    if (!across) return;
    this.scale = Math.min((across - 2 * MARGIN) / width, (down - 2 * MARGIN) / height, mostScale);
    this.x = across / 2 - (x + width / 2) * this.scale;
    this.y = down / 2 - (y + height / 2) * this.scale;
    this.#isFitted = false;
    this.#place();
  }

  zoomBy(factor, [left, top] = this.middle) {
    const least = Math.min(120 / Math.max(this.bounds.width, this.bounds.height), 1);
    const change = clamp(this.scale * factor, least, MOST_ZOOM) / this.scale;
    this.scale *= change;
    this.panBy((left - this.x) * (1 - change), (top - this.y) * (1 - change));
  }

  panBy(across, down) {
    const { bounds, scale, node } = this;
    const kept = (value, start, length, room) =>
      clamp(value, 2 * MARGIN - (start + length) * scale, room - 2 * MARGIN - start * scale);
    this.x = kept(this.x + across, bounds.x, bounds.width, node.clientWidth);
    this.y = kept(this.y + down, bounds.y, bounds.height, node.clientHeight);
    this.#isFitted = false;
    this.#place();
  }

  get middle() {
    return [this.node.clientWidth / 2, this.node.clientHeight / 2];
  }

  /** Screen pixels for each of the picture's. */
  get zoom() {
    return this.scale * devicePixelRatio;
  }

  placeOf({ clientX, clientY }) {
    const { left, top } = this.node.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  toPicture([left, top]) {
    return [(left - this.x) / this.scale, (top - this.y) / this.scale];
  }

  /** Return a picture that sharpens as it is zoomed. `address` takes the longest side, or none. */
  photo(address, box) {
    const made = element("div", { class: "photo", style: placed(box) });
    const add = (size) => made.appendChild(element("img", { src: address(size), alt: "" }));
    const longest = Math.max(box.width, box.height);
    add(REDUCED);
    made.sharpen = () => {
      if (longest > REDUCED && longest * this.zoom > 1.1 * REDUCED && !made.children[1]) {
        add().decoding = "async";
      }
    };
    made.sharpen();
    return made;
  }

  /** The scale at which all of the picture is in view. */
  get fittedScale() {
    const { bounds, node } = this;
    return Math.min(node.clientWidth / bounds.width, node.clientHeight / bounds.height);
  }

  #place() {
    for (const name of ["scale", "x", "y"]) this.node.style.setProperty(`--${name}`, this[name]);
    this.node.classList.toggle("magnified", this.zoom >= 4);
    for (const photo of this.node.querySelectorAll(".photo")) photo.sharpen();
    $("#zoom").textContent = `${Math.round(100 * this.zoom)}%`;
    this.dispatchEvent(new Event("moved"));
  }

  #down(event) {
    if (event.button === 2 || (this.#drawing?.isPen && event.pointerType === "touch")) return;
    this.node.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, this.placeOf(event));
    if (this.#pointers.size === 1 && this.tool && event.button !== 1 && !this.#isSpaceHeld) {
      this.#drawing = { id: event.pointerId, isPen: event.pointerType === "pen" };
      this.tool.down(this.toPicture(this.placeOf(event)), event);
    } else {
      if (this.#drawing) this.tool?.abort(); // a second finger: the first was the start of a pinch
      this.#drawing = null;
      this.node.classList.add("panning");
    }
  }

  #move(event) {
    const { pointerId } = event;
    if (pointerId === this.#drawing?.id) {
      const events = event.getCoalescedEvents?.() ?? [];
      for (const each of events.length ? events : [event]) {
        this.tool?.move(this.toPicture(this.placeOf(each)));
      }
    } else if (this.#pointers.has(pointerId)) {
      const before = this.#grip();
      this.#pointers.set(pointerId, this.placeOf(event));
      const after = this.#grip();
      this.panBy(after.middle[0] - before.middle[0], after.middle[1] - before.middle[1]);
      if (before.spread) this.zoomBy(after.spread / before.spread, after.middle);
    }
    if (event.pointerType !== "touch") this.tool?.hover(this.placeOf(event));
  }

  #grip() {
    const [first, second = first] = this.#pointers.values();
    return {
      middle: [(first[0] + second[0]) / 2, (first[1] + second[1]) / 2],
      spread: Math.hypot(first[0] - second[0], first[1] - second[1]),
    };
  }

  #up(event) {
    if (event.pointerId === this.#drawing?.id) {
      this.#drawing = null;
      this.tool?.[event.type === "pointerup" ? "up" : "abort"](event);
    }
    this.#pointers.delete(event.pointerId);
    if (!this.#pointers.size) this.node.classList.remove("panning");
  }

  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1); // a pinch
    this.zoomBy(2 ** (-clamp(pixels, -200, 200) / 400), this.placeOf(event));
  }
}

export const stage = new Stage();

$("#zoom-in").onclick = () => stage.zoomBy(STEP);
$("#zoom-out").onclick = () => stage.zoomBy(1 / STEP);
$("#zoom").onclick = () => stage.zoomBy(1 / stage.zoom);
$("#fit").onclick = () => stage.fit();
onKeys(["mark", "results"], {
  "+": "#zoom-in",
  "=": "#zoom-in",
  "-": "#zoom-out",
  0: "#fit",
  1: "#zoom",
  "Shift+ArrowLeft": () => stage.panBy(KEY_PAN, 0),
  "Shift+ArrowRight": () => stage.panBy(-KEY_PAN, 0),
  "Shift+ArrowUp": () => stage.panBy(0, KEY_PAN),
  "Shift+ArrowDown": () => stage.panBy(0, -KEY_PAN),
});
