// Things on the stage that a person drags: the picture's edges, and a region.

import { $, ARROWS, element } from "./dom.js";
import { stage } from "./stage.js";

const KEY_STEP = 10; // px on the screen
const GRIPS = {
  left: [0, 0.5],
  top: [0.5, 0],
  right: [1, 0.5],
  bottom: [0.5, 1],
  middle: [0.5, 0.5],
};

/** A rectangle over the picture, with a handle on each edge or one in its middle. */
export class Handles {
  #box = null;
  #frame = element("div", { id: "frame", "data-for": "mark" });
  #handles = {};

  /** `onDrag` takes a handle's name and its new place in the picture. `onDrop` follows the last. */
  constructor(onDrag, onDrop) {
    for (const name of Object.keys(GRIPS)) this.#handles[name] = this.#handle(name, onDrag, onDrop);
    this.#handles.middle.append($("#tool-pan svg").cloneNode(true));
    this.#frame.append(...Object.values(this.#handles));
    stage.node.append(this.#frame);
    stage.addEventListener("moved", () => this.#place());
  }

  /** Show the handles of a box's "edges" or of its "middle". With no box, show none. */
  show(box, kind) {
    this.#box = box;
    this.#frame.hidden = !box;
    this.#frame.className = kind ?? "";
    for (const [name, handle] of Object.entries(this.#handles))
      handle.hidden = (name === "middle") !== (kind === "middle");
    this.#place();
  }

  #place() {
    if (!this.#box) return;
    const { x, y, width, height } = this.#box;
    const [left, top] = [stage.x + x * stage.scale, stage.y + y * stage.scale];
    const sides = { left, top, width: width * stage.scale, height: height * stage.scale };
    for (const [name, value] of Object.entries(sides)) this.#frame.style[name] = `${value}px`;
  }

  #handle(name, onDrag, onDrop) {
    const [across, down] = GRIPS[name];
    const label = name === "middle" ? "Drag the region" : `Drag the ${name} edge`;
    const style = { left: `${100 * across}%`, top: `${100 * down}%` };
    const handle = element("button", {
      type: "button",
      class: `handle ${name}`,
      "aria-label": label,
      title: label,
      style,
    });
    const placeNow = () => [
      this.#box.x + across * this.#box.width,
      this.#box.y + down * this.#box.height,
    ];
    const pointOf = (event) => stage.toPicture(stage.placeOf(event));
    let grip;
    handle.onpointerdown = (event) => {
      event.stopPropagation();
      handle.setPointerCapture(event.pointerId);
      grip = placeNow().map((at, axis) => at - pointOf(event)[axis]);
    };
    handle.onpointermove = (event) => {
      if (handle.hasPointerCapture(event.pointerId))
        onDrag(
          name,
          pointOf(event).map((at, axis) => at + grip[axis]),
        );
    };
    handle.onkeydown = (event) => {
      if (event.key !== "Enter" && !ARROWS[event.key]) return;
      if (!event.ctrlKey && !event.metaKey) event.stopPropagation(); // or the brush would move too
      const step = Math.max(KEY_STEP / stage.scale, 1);
      if (ARROWS[event.key])
        onDrag(
          name,
          placeNow().map((at, axis) => at + step * ARROWS[event.key][axis]),
        );
    };
    handle.onlostpointercapture = handle.onkeyup = onDrop;
    return handle;
  }
}
