// What has been painted on one picture, as a list of shapes in its own pixels.
//
// So painting costs the same on a photo of any size, undoing drops a shape, and all of it is small
// enough to keep in the browser's storage. Only a mask that is sent or saved is drawn at full size.

import { tell } from "./messages.js";

const COLOURS = {
  hole: "#ff3d94",
  sample: "#2fd06a",
  protect: "#2f9bff",
  lines: "#ffd400",
  region: "#ff9a1f",
};
const SKETCH = 400; // px: the size at which a layer's extent is measured
const PREFIX = "marks:";
const bitmaps = new WeakMap(); // of the shapes that are loaded masks

export class Marks extends EventTarget {
  shapes = [];
  undone = [];
  settings = {}; // of the form, for this picture
  #extents = {};

  static async of(picture) {
    const marks = Object.assign(new Marks(), { picture });
    await marks.recall();
    return marks;
  }

  /** Take up what is stored, which another tab may have changed. */
  async recall() {
    const { shapes = [], settings = {} } = JSON.parse(
      localStorage[PREFIX + this.picture.id] ?? "{}",
    );
    await Promise.all(shapes.filter((shape) => shape.png).map(decode));
    Object.assign(this, { shapes, settings });
    this.#extents = {};
    this.dispatchEvent(new Event("changed"));
  }

  async add(...shapes) {
    if (shapes[0].png) await decode(shapes[0]);
    this.shapes.push(...shapes);
    this.undone = [];
    this.#changed();
  }

  /** Undoing and redoing touch only the layers that are on show. */
  undo(layers) {
    this.#pass(this.shapes, this.undone, layers);
  }

  redo(layers) {
    this.#pass(this.undone, this.shapes, layers);
  }

  #pass(from, to, layers) {
    to.push(
      ...from.splice(
        from.findLastIndex(({ layer }) => layers.includes(layer)),
        1,
      ),
    );
    this.#changed();
  }

  /** Return a layer's shapes since it was last cleared. */
  on(layer) {
    const own = this.shapes.filter((shape) => shape.layer === layer);
    return own.slice(own.findLastIndex((shape) => shape.kind === "clear") + 1);
  }

  draw(context, layer) {
    for (const shape of this.on(layer)) drawShape(context, shape, this.picture);
  }

  /** Return the rectangle around what is painted on a layer, or null if nothing is. */
  extentOf(layer) {
    if (!(layer in this.#extents)) {
      const context = largestCanvas(
        this.picture,
        Math.min(SKETCH / Math.max(this.picture.width, this.picture.height), 1),
      );
      this.draw(context, layer);
      this.#extents[layer] = paintedPart(context);
    }
    return this.#extents[layer];
  }

  remember(settings) {
    this.settings = settings;
    keep(
      PREFIX + this.picture.id,
      JSON.stringify({ time: Date.now(), shapes: this.shapes, settings }),
    );
  }

  /** Return a layer as a PNG file, or null if nothing is left on it. */
  async file(layer) {
    if (!this.on(layer).length) return null;
    const context = largestCanvas(this.picture);
    this.draw(context, layer);
    if (!paintedPart(context)) return null;
    if (layer !== "guide") {
      cover(context, this.picture, "source-in", "#fff");
      cover(context, this.picture, "destination-over", "#000");
    }
    return new File([await context.canvas.convertToBlob()], `${layer}.png`, { type: "image/png" });
  }

  #changed() {
    this.#extents = {};
    this.remember(this.settings);
    this.dispatchEvent(new Event("changed"));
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

/** If the storage is full, the marks of the picture that was painted longest ago make room. */
function keep(key, value) {
  try {
    localStorage[key] = value;
  } catch {
    const timeOf = (other) => JSON.parse(localStorage[other]).time;
    const others = Object.keys(localStorage).filter(
      (other) => other.startsWith(PREFIX) && other !== key,
    );
    const oldest = others.sort((a, b) => timeOf(a) - timeOf(b))[0];
    if (oldest && value.length < 2e6) {
      localStorage.removeItem(oldest);
      keep(key, value);
    } else {
      tell("These marks are too large to outlast a reload. Save the mask to keep it.", {
        isFailure: true,
      });
    }
  }
}
