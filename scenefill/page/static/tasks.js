// The four things that can be done to a photo: what is painted and dragged for each, and what is sent.
//
// `values` are the numbers in the form, by their names. A task's `box` is where its handles are,
// and `dragged` returns the values that put a handle at a point. `shaped` returns those of an aspect ratio.

import { clamp } from "./dom.js";

const EDGES = ["left", "top", "right", "bottom"];
const LEAST_SIDE = 16;
const MOST_CHANGE = 4;

const axisOf = (edge) => EDGES.indexOf(edge) % 2;

export const TASKS = {
  fill: {
    action: "Remove it",
    route: "page/jobs",
    takesShots: true,
    layers: ["hole", "sample", "guide"],
    async fields(marks) {
      const box = marks.boxOf("hole");
      const [mask, sample, guide] = await Promise.all([
        marks.file("hole", box),
        marks.file("sample"),
        marks.file("guide"),
      ]);
      if (!mask && !marks.picture.has_transparency)
        throw new Error("Nothing is marked yet. Paint over what should go.");
      return { mask, sample, guide, box: mask && box };
    },
  },

  extend: {
    action: "Fill the border",
    route: "page/jobs",
    takesShots: true,
    layers: [],
    handles: "edges",
    box: ({ picture }, { left, top, right, bottom }) => ({
      x: -left,
      y: -top,
      width: left + picture.width + right,
      height: top + picture.height + bottom,
    }),
    dragged({ picture }, values, edge, [x, y]) {
      const beyond = { left: -x, top: -y, right: x - picture.width, bottom: y - picture.height };
      return { [edge]: Math.max(beyond[edge], 0) };
    },
    shaped({ width, height }, ratio) {
      const [across, down] = [height * ratio - width, width / ratio - height].map((more) =>
        Math.max(Math.round(more), 0),
      );
      const [left, top] = [across >> 1, down >> 1];
      return { left, top, right: across - left, bottom: down - top };
    },
    fields(marks, values) {
      if (!EDGES.some((edge) => values[edge]))
        throw new Error("There is no border yet. Drag an edge of the photo outwards.");
      return { extend: EDGES.map((edge) => values[edge]).join() };
    },
  },

  retarget: {
    action: "Change the shape",
    route: "page/jobs/retarget",
    layers: ["protect", "lines"],
    handles: "edges",
    box: ({ picture }, { width, height }) => ({
      x: (picture.width - width) / 2,
      y: (picture.height - height) / 2,
      width,
      height,
    }),
    dragged({ picture }, values, edge, point) {
      const side = ["width", "height"][axisOf(edge)];
      const outwards = EDGES.indexOf(edge) < 2 ? -1 : 1;
      const length = 2 * outwards * (point[axisOf(edge)] - picture[side] / 2);
      const least = Math.max(Math.ceil(picture[side] / MOST_CHANGE), LEAST_SIDE);
      return { [side]: clamp(length, least, MOST_CHANGE * picture[side]) };
    },
    shaped: ({ width, height }, ratio) => ({
      width: Math.min(width, height * ratio),
      height: Math.min(height, width / ratio),
    }),
    async fields(marks, { width, height, protected: percent }) {
      if (width === marks.picture.width && height === marks.picture.height) {
        throw new Error("That is the photo's own size. Drag an edge, or type another.");
      }
      const protect = await marks.file("protect");
      const lines = marks.on("lines").map(({ points, holds }) => [...points.flat(), holds].join());
      return {
        size: `${width}x${height}`,
        protect,
        protect_scale: protect && percent / 100,
        lines,
      };
    },
  },

  reshuffle: {
    action: "Move it",
    route: "page/jobs/reshuffle",
    layers: ["hole"],
    handles: "middle",
    box(marks, { across, down, wider, taller }) {
      const from = marks.extentOf("hole");
      if (!from) return null;
      const [width, height] = [(from.width * wider) / 100, (from.height * taller) / 100];
      return {
        x: from.x + across + (from.width - width) / 2,
        y: from.y + down + (from.height - height) / 2,
        width,
        height,
      };
    },
    dragged(marks, values, handle, [x, y]) {
      const { x: left, y: top, width, height } = marks.extentOf("hole");
      return {
        across: clamp(x, 0, marks.picture.width) - left - width / 2,
        down: clamp(y, 0, marks.picture.height) - top - height / 2,
      };
    },
    async fields(marks, { across, down, wider, taller }) {
      const mask = await marks.file("hole");
      if (!mask) throw new Error("Nothing is marked yet. Paint over what should move.");
      if (!across && !down && wider === 100 && taller === 100)
        throw new Error("Now drag the region by its handle to where it should be.");
      return { mask, move: `${across},${down}`, scale: `${wider / 100},${taller / 100}` };
    },
  },
};
