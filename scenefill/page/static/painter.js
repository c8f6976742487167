// The painting tools, and the canvases on which marks show. Those are as large as the view.

import { $, ARROWS, clamp, element } from "./dom.js";
import { drawShape } from "./marks.js";
import { stage } from "./stage.js";

const MOST_LAYERS = 3; // of one task
const LINE_WIDTH = 4; // px on the screen
const KEY_STEP = 10; // px on the screen
const SLOP = 8; // px on the screen: a pointer that moves less has clicked
const PEN_ERASER = 5; // its button's number

export class Painter {
  marks = null;
  tool = "brush";
  layers = []; // on show
  layer = null; // being painted
  colour = null; // of the guide's strokes
  holds = null; // what a new line keeps
  ghost = null; // the rectangle to which the layer is being moved
  size = 40; // px on the screen
  #contexts = Array.from({ length: MOST_LAYERS }, addCanvas);
  #ghostContext = addCanvas();
  #cursorContext = addCanvas();
  #shape = null; // in the making
  #cursor = null;
  #pressed = null; // where the select tool went down, until it is dragged
  #anchor = null; // where a straight stroke starts: the last click
  #isDue = false;

  /**
   * `onShape` takes each finished shape, and the event that ended it. With the select tool, which
   * paints like the brush when it is dragged, `onPoint` and `onHover` take a point or null.
   */
  constructor({ onShape, onPoint, onHover }) {
    Object.assign(this, { onShape, onPoint, onHover });
    stage.addEventListener("moved", () => this.#redrawSoon());
    stage.node.addEventListener("keydown", (event) => stage.tool === this && this.#key(event));
    addEventListener("keyup", ({ key }) => key === "Shift" && (this.#anchor = null));
    stage.node.addEventListener("blur", () => this.hover(null));
  }

  paintOn(marks) {
    this.marks = marks;
    this.#anchor = null;
    marks.addEventListener("changed", () => this.#redrawSoon());
    this.#redrawSoon();
  }

  set(choices) {
    Object.assign(this, choices);
    for (const [index, { canvas }] of this.#contexts.entries())
      canvas.className = this.layers[index] ?? "unused";
    this.#ghostContext.canvas.className = this.ghost ? "ghost" : "unused";
    this.#redrawSoon();
  }

  get selects() {
    return this.tool === "select" && ["hole", "protect"].includes(this.layer);
  }

  down(point, { button, altKey, shiftKey }) {
    const { layer, tool } = this;
    if (layer === "lines") {
      const points = [this.#inside(point), this.#inside(point)];
      this.#shape = {
        kind: "stroke",
        layer,
        holds: this.holds,
        width: LINE_WIDTH / stage.scale,
        points,
      };
      return;
    }
    const erases = tool === "eraser" || button === PEN_ERASER || altKey;
    const isStroke = ["select", "brush", "eraser"].includes(tool);
    const shape = isStroke ? { kind: "stroke", width: this.size / stage.scale } : { kind: "area" };
    this.#shape = { ...shape, layer, erases, points: [rounded(point)] };
    if (layer === "guide") this.#shape.colour = this.colour;
    if (isStroke && shiftKey)
      Object.assign(this.#shape, { isStraight: true, points: [this.#anchor ?? rounded(point)] });
    this.#pressed = this.selects && !erases && !shiftKey ? point : null;
    this.move(point);
  }

  move(point) {
    const shape = this.#shape;
    if (!shape) return;
    if (this.#pressed && apart(point, this.#pressed) * stage.scale < SLOP) return;
    this.#pressed = null;
    if (shape.layer === "lines") {
      shape.points[1] = this.#inside(point);
      return this.#redrawSoon();
    }
    if (shape.isStraight) {
      shape.points[1] = rounded(point);
      return this.#redrawSoon();
    }
    const [[left, top], [x, y]] = [shape.points[0], rounded(point)];
    if (this.tool === "rectangle") {
      shape.points = [
        [left, top],
        [x, top],
        [x, y],
        [left, y],
      ].map((each) => each.map(Math.round));
    } else {
      shape.points.push([x, y]);
    }
    if (shape.kind === "stroke") {
      const last = { ...shape, points: shape.points.slice(-2) };
      drawShape(this.#contexts[this.layers.indexOf(shape.layer)], last, this.marks.picture);
    } else {
      this.#drawCursor();
    }
  }

  up(event) {
    const [shape, pressed] = [this.#shape, this.#pressed];
    this.abort();
    if (pressed) return this.onPoint(pressed);
    if (!shape || isSlip(shape)) return;
    const isClick = shape.points.every((point) => apart(point, shape.points[0]) < shape.width / 4);
    this.#anchor = isClick || shape.isStraight ? shape.points.at(-1) : null;
    this.onShape(isLoop(shape) ? { ...shape, isLoop: true } : shape, event);
  }

  abort() {
    this.#shape = this.#pressed = null;
    this.onHover(null);
    this.#redrawSoon();
  }

  hover(place = this.#cursor) {
    this.#cursor = place;
    const isPointing = place && this.selects && (!this.#shape || this.#pressed);
    this.onHover(isPointing ? stage.toPicture(place) : null);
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
    else if (this.#shape) this.up(event);
    else this.down(point, event);
  }

  #inside([x, y]) {
    const { width, height } = this.marks.picture;
    return [clamp(x, 0, width), clamp(y, 0, height)].map(Math.round);
  }

  #redrawSoon() {
    if (this.#isDue || !this.marks) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      const { picture } = this.marks;
      for (const [index, layer] of this.layers.entries()) {
        const context = reset(this.#contexts[index]);
        context.rect(0, 0, picture.width, picture.height);
        context.clip();
        this.marks.draw(context, layer);
        const shape = this.#shape;
        if (shape?.kind === "stroke" && shape.layer === layer && !this.#pressed)
          drawShape(context, shape, picture);
      }
      this.#drawGhost();
      this.#drawCursor();
    });
  }

  /** Show the photo's pixels under the layer, where they are being moved to. */
  #drawGhost() {
    const { ghost, marks } = this;
    const from = ghost && marks.extentOf(this.layer);
    if (!from) return;
    const context = reset(this.#ghostContext);
    context.transform(ghost.width / from.width, 0, 0, ghost.height / from.height, ghost.x, ghost.y);
    context.translate(-from.x, -from.y);
    marks.draw(context, this.layer);
    const isAway = ["x", "y", "width", "height"].some(
      (name) => Math.abs(ghost[name] - from[name]) > 0.5,
    );
    context.globalCompositeOperation = "source-in";
    context.globalAlpha = isAway ? 1 : 0;
    const photo = $("#after .photo img") ?? $("#before img");
    if (photo.naturalWidth)
      context.drawImage(photo, 0, 0, marks.picture.width, marks.picture.height);
    else photo.onload = () => this.#redrawSoon();
  }

  #drawCursor() {
    const context = reset(this.#cursorContext);
    if (stage.tool !== this) return;
    if (this.#shape?.kind === "area") {
      for (const point of this.#shape.points) context.lineTo(...point);
      context.closePath();
    } else if (this.#cursor) {
      const isWide = ["select", "brush", "eraser"].includes(this.tool) && this.layer !== "lines";
      const size = isWide && !(this.selects && (!this.#shape || this.#pressed)) ? this.size : 6;
      context.arc(...stage.toPicture(this.#cursor), size / 2 / stage.scale, 0, 2 * Math.PI);
    }
    for (const [colour, width] of [
      ["#000a", 3],
      ["#fff", 1.25],
    ]) {
      Object.assign(context, { strokeStyle: colour, lineWidth: width / stage.scale });
      context.stroke();
    }
  }
}

const apart = (first, second) => Math.hypot(first[0] - second[0], first[1] - second[1]);

/** A stroke that comes back to near its start, give or take an overshoot, means its inside too. */
function isLoop({ kind, layer, points, width, erases }) {
  if (kind !== "stroke" || erases || layer === "guide" || layer === "lines") return false;
  const reach = Math.max(...points.map((point) => apart(point, points[0])));
  const gap = Math.max(1.2 * width, reach / 4);
  const [start, end] = [points, points.toReversed()].map((way) =>
    way.slice(
      0,
      Math.max(
        way.findIndex((point) => apart(point, way[0]) > reach / 3),
        1,
      ),
    ),
  );
  return (
    reach > 1.5 * width &&
    (start.some((point) => apart(point, end[0]) < gap) ||
      end.some((point) => apart(point, start[0]) < gap)) &&
    apart(start[0], end[0]) < reach * 0.6
  );
}

/** A click with a tool that needs a drag. */
function isSlip({ kind, layer, points }) {
  if (layer === "lines")
    return Math.hypot(...points[0].map((at, axis) => at - points[1][axis])) < 8;
  return kind === "area" && new Set(points.map(String)).size < 3;
}

function addCanvas() {
  const canvas = element("canvas", { "data-for": "mark" });
  return stage.node.appendChild(canvas).getContext("2d");
}

/** Empty a canvas, and make it take the picture's coordinates. */
function reset(context) {
  const { canvas } = context;
  const ratio = devicePixelRatio;
  const [width, height] = [stage.node.clientWidth, stage.node.clientHeight].map((n) =>
    Math.round(n * ratio),
  );
  if (canvas.width === width && canvas.height === height) context.reset();
  else Object.assign(canvas, { width, height });
  context.setTransform(
    stage.scale * ratio,
    0,
    0,
    stage.scale * ratio,
    stage.x * ratio,
    stage.y * ratio,
  );
  return context;
}

const rounded = (point) => point.map((value) => Math.round(value * 10) / 10);
