// What has been painted on one picture, as a list of shapes in its own pixels.
//
// So painting costs the same on a photo of any size, and all of it is small enough to keep in the
// browser's storage. Only a mask that is sent or saved is drawn at full size.

import { History } from "./history.js";

const COLOURS = {
  hole: "#ff3d94",
  sample: "#2fd06a",
  protect: "#2f9bff",
  lines: "#ffd400",
};
const SKETCH = 400; // px: the size at which a layer's extent is measured
const bitmaps = new WeakMap(); // of the shapes that are loaded masks

export class Marks extends EventTarget {
  pending = []; // on show, while the server works on them
  #extents = new WeakMap(); // by the list of shapes, and then by layer

  static async of(picture) {
    const marks = Object.assign(new Marks(), { picture, history: new History(picture.id) });
    marks.history.addEventListener("changed", () => marks.dispatchEvent(new Event("changed")));
    await marks.recall();
    return marks;
  }

  get shapes() {
    return this.history.state.shapes;
  }

  async recall() {
    this.history.recall();
    await Promise.all(this.history.shapes.filter((shape) => shape.png).map(decode));
    this.dispatchEvent(new Event("changed"));
  }

  async add(...shapes) {
    if (shapes[0].png) await decode(shapes[0]);
    this.history.push({ shapes: [...this.shapes, ...shapes] });
  }

  setPending(shapes) {
    this.pending = shapes;
    this.dispatchEvent(new Event("changed"));
  }

  /** Return these marks as they now are, with some more shapes. */
  with(more) {
    const state = { ...this.history.state, shapes: [...this.shapes, ...more] };
    return Object.assign(new Marks(), { picture: this.picture, history: { state } });
  }

  /** Return a layer's shapes since it was last cleared. */
  on(layer) {
    const own = this.shapes.filter((shape) => shape.layer === layer);
    return own.slice(own.findLastIndex((shape) => shape.kind === "clear") + 1);
  }

  draw(context, layer) {
    const pending = this.pending.filter((shape) => shape.layer === layer);
    for (const shape of [...this.on(layer), ...pending]) drawShape(context, shape, this.picture);
  }

  /** Tell whether a layer is painted at a point. */
  covers(layer, [x, y]) {
    if (!this.on(layer).length) return false;
    const context = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
    context.translate(-Math.floor(x), -Math.floor(y));
    for (const shape of this.on(layer)) drawShape(context, shape, this.picture);
    return context.getImageData(0, 0, 1, 1).data[3] > 127;
  }

  /** Return the rectangle around what is painted on a layer, or null if nothing is. */
  extentOf(layer) {
    const extents = this.#extents.get(this.shapes) ?? {};
    if (!(layer in extents)) {
      const { width, height } = this.picture;
      const context = largestCanvas(this.picture, Math.min(SKETCH / Math.max(width, height), 1));
      this.draw(context, layer);
      this.#extents.set(this.shapes, Object.assign(extents, { [layer]: paintedPart(context) }));
    }
    return extents[layer];
  }

  /** Return a rectangle of whole pixels that holds all of a layer, or null if nothing is on it. */
  boxOf(layer) {
    const shapes = this.on(layer).filter((shape) => !shape.erases);
    if (!shapes.length) return null;
    const { width, height } = this.picture;
    if (shapes.some((shape) => !shape.points)) return { x: 0, y: 0, width, height };
    const [[x, right], [y, bottom]] = [width, height].map((side, axis) => {
      const ends = shapes.flatMap(({ points, width: brush = 0 }) =>
        points.flatMap((point) => [point[axis] - brush / 2 - 1, point[axis] + brush / 2 + 1]),
      );
      const [least, most] = [Math.min, Math.max].map((end) => ends.reduce((a, b) => end(a, b)));
      return [Math.max(Math.floor(least), 0), Math.min(Math.ceil(most), side)];
    });
    return right > x && bottom > y ? { x, y, width: right - x, height: bottom - y } : null;
  }

  /** Return a layer, or a box of it, as a PNG file; or null if nothing is left on it. */
  async file(layer, box = this.picture) {
    if (!box || !this.on(layer).length) return null;
    const context = largestCanvas(box);
    context.translate(-(box.x ?? 0), -(box.y ?? 0));
    this.draw(context, layer);
    if (!paintedPart(context)) return null;
    if (layer !== "guide") {
      cover(context, this.picture, "source-in", "#fff");
      cover(context, this.picture, "destination-over", "#000");
    }
    return new File([await context.canvas.convertToBlob()], `${layer}.png`, { type: "image/png" });
  }
}

export function drawShape(context, shape, picture) {
  const { kind, points = [], colour = COLOURS[shape.layer] } = shape;
  context.globalCompositeOperation = shape.erases ? "destination-out" : "source-over";
  context.fillStyle = context.strokeStyle = colour;
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  if (kind === "stroke") {
    context.lineTo(points.at(-1)[0] + 0.01, points.at(-1)[1]); // so that a dab has a length
    Object.assign(context, { lineWidth: shape.width, lineCap: "round", lineJoin: "round" });
    context.stroke();
    if (shape.isLoop) context.fill();
  } else if (kind === "area") {
    context.fill();
  } else if (kind === "invert") {
    cover(context, picture, "xor", colour);
  } else if (kind === "mask") {
    context.drawImage(bitmaps.get(shape), 0, 0, picture.width, picture.height);
    cover(context, picture, "source-in", colour);
  }
}

function cover(context, { width, height }, operation, colour) {
  Object.assign(context, { globalCompositeOperation: operation, fillStyle: colour });
  context.fillRect(0, 0, width, height);
}

async function decode(shape) {
  const bytes = Uint8Array.from(atob(shape.png), (letter) => letter.charCodeAt(0));
  bitmaps.set(shape, await createImageBitmap(new Blob([bytes])));
}

/** Phones refuse a large canvas in silence. The server scales a smaller mask back up. */
function largestCanvas({ width, height }, share = 1) {
  const size = [width, height].map((side) => Math.max(Math.round(side * share), 1));
  const context = new OffscreenCanvas(...size).getContext("2d", { willReadFrequently: true });
  context?.fillRect(0, 0, 1, 1);
  if (!context?.getImageData(0, 0, 1, 1).data[3])
    return largestCanvas({ width, height }, share / 2);
  context.clearRect(0, 0, 1, 1);
  context.scale(size[0] / width, size[1] / height);
  return context;
}

/** Return the rectangle around a canvas's opaque pixels, in the picture's own, or null. */
function paintedPart(context) {
  const { width, height } = context.canvas;
  let [left, top, right, bottom] = [width, height, 0, 0];
  for (let y = 0; y < height; y++) {
    const { data } = context.getImageData(0, y, width, 1);
    for (let x = 0; x < width; x++) {
      if (data[4 * x + 3] < 128) continue;
      left = Math.min(left, x);
      right = Math.max(right, x + 1);
      top = Math.min(top, y);
      bottom = y + 1;
    }
  }
  const { a: across, d: down } = context.getTransform();
  return right
    ? {
        x: left / across,
        y: top / down,
        width: (right - left) / across,
        height: (bottom - top) / down,
      }
    : null;
}
