// The painting tools, and the canvases on which marks show. Those are as large as the view.

import { clamp, element } from "./dom.js";
import { drawShape } from "./marks.js";
import { stage } from "./stage.js";

const LAYERS = ["sample", "hole", "guide"];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_STEP = 10; // px on the screen
const PEN_ERASER = 5; // its button's number

export class Painter {
  marks = null;
  tool = "brush";
  layer = "hole";
  colour = null; // on the guide
  size = 40; // px on the screen
  #contexts = Object.fromEntries([...LAYERS, "cursor"].map((name) => [name, addCanvas(name)]));
  #shape = null; // in the making
  #cursor = null;
  #isDue = false;

  constructor() {
    stage.addEventListener("moved", () => this.#redrawSoon());
    stage.node.addEventListener("keydown", (event) => stage.tool === this && this.#key(event));
    stage.node.addEventListener("blur", () => this.hover(null));
  }

  paintOn(marks) {
    this.marks = marks;
    marks.addEventListener("changed", () => this.#redrawSoon());
    this.#redrawSoon();
  }

  down(point, { button, altKey }) {
    const { layer, tool } = this;
    const erases = tool === "eraser" || button === PEN_ERASER || altKey;
    const isStroke = tool === "brush" || tool === "eraser";
    const shape = isStroke ? { kind: "stroke", width: this.size / stage.scale } : { kind: "area" };
    this.#shape = { ...shape, layer, erases, points: [rounded(point)] };
    if (layer === "guide") this.#shape.colour = this.colour;
    this.move(point);
  }

  move(point) {
    const shape = this.#shape;
    if (!shape) return;
    const [[left, top], [x, y]] = [shape.points[0], rounded(point)];
    if (this.tool === "rectangle") {
      shape.points = [[left, top], [x, top], [x, y], [left, y]].map((each) => each.map(Math.round));
    } else {
      shape.points.push([x, y]);
    }
    if (shape.kind === "stroke") {
      const last = { ...shape, points: shape.points.slice(-2) };
      drawShape(this.#contexts[shape.layer], last, this.marks.picture);
    } else {
      this.#drawCursor();
    }
  }

  up() {
    const shape = this.#shape;
    this.abort();
    if (shape && (shape.kind === "stroke" || new Set(shape.points.map(String)).size > 2)) {
      this.marks.add(shape);
    }
  }

  abort() {
    this.#shape = null;
    this.#redrawSoon();
  }

  hover(place = this.#cursor) {
    this.#cursor = place;
    this.#drawCursor();
  }

  /** Painting with no pointer: arrows move the tool, and Enter puts it down or lifts it. */
  #key(event) {
    const step = ARROWS[event.key];
    if (event.shiftKey || event.ctrlKey || event.metaKey) return;
    if (event.key === "Escape") this.abort();
    if (!step && event.key !== "Enter") return;
    event.preventDefault();
    const limits = [stage.node.clientWidth, stage.node.clientHeight];
    const from = this.#cursor ?? stage.middle;
    this.hover(from.map((at, axis) => clamp(at + KEY_STEP * (step?.[axis] ?? 0), 0, limits[axis])));
    const point = stage.toPicture(this.#cursor);
    if (step) this.move(point);
    else if (this.#shape) this.up();
    else this.down(point, event);
  }

  #redrawSoon() {
    if (this.#isDue || !this.marks) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      const { picture } = this.marks;
      for (const layer of LAYERS) {
        const context = reset(this.#contexts[layer]);
        context.rect(0, 0, picture.width, picture.height);
        context.clip();
        this.marks.draw(context, layer);
        const shape = this.#shape;
        if (shape?.kind === "stroke" && shape.layer === layer) drawShape(context, shape, picture);
      }
      this.#drawCursor();
    });
  }

  #drawCursor() {
    const context = reset(this.#contexts.cursor);
    if (stage.tool !== this) return;
    if (this.#shape?.kind === "area") {
      for (const point of this.#shape.points) context.lineTo(...point);
      context.closePath();
    } else if (this.#cursor) {
      const size = this.tool === "brush" || this.tool === "eraser" ? this.size : 6;
      context.arc(...stage.toPicture(this.#cursor), size / 2 / stage.scale, 0, 2 * Math.PI);
    }
    for (const [colour, width] of [["#000a", 3], ["#fff", 1.25]]) {
      Object.assign(context, { strokeStyle: colour, lineWidth: width / stage.scale });
      context.stroke();
    }
  }
}

function addCanvas(name) {
  const canvas = element("canvas", { class: name, "data-for": "mark" });
  return stage.node.appendChild(canvas).getContext("2d");
}

/** Empty a canvas, and make it take the picture's coordinates. */
function reset(context) {
  const { canvas } = context;
  const ratio = devicePixelRatio;
  const [width, height] = [stage.node.clientWidth, stage.node.clientHeight].map((n) => Math.round(n * ratio));
  if (canvas.width === width && canvas.height === height) context.reset();
  else Object.assign(canvas, { width, height });
  context.setTransform(stage.scale * ratio, 0, 0, stage.scale * ratio, stage.x * ratio, stage.y * ratio);
  return context;
}

const rounded = (point) => point.map((value) => Math.round(value * 10) / 10);
