// The view in which a person marks the photo and starts a job.

import { goTo } from "./address.js";
import { creditOf } from "./details.js";
import { $, all, element, saveAs, setPressed, union } from "./dom.js";
import { currentView, onKeys } from "./frame.js";
import { Handles } from "./handles.js";
import { Marks } from "./marks.js";
import { onClick, reporting } from "./messages.js";
import { Painter } from "./painter.js";
import { ask, formOf, request } from "./server.js";
import { stage } from "./stage.js";
import { TASKS } from "./tasks.js";

const TOOLS = { b: "brush", e: "eraser", r: "rectangle", l: "lasso", v: "pan" };
const HINTS = {
  hole: "Cover all of what should go, with its shadow and reflection.",
  sample:
    "Optional. Paint what may be copied. The fill then comes from there alone, not from other photos.",
  guide:
    "Optional. Draw along a line and on through the hole, one colour for each line, and the fill continues it.",
  none: "Drag the photo's edges outwards.",
  protect:
    "Drag an edge to give the frame its shape, and the photo is made to fit. Paint anything that must keep its size.",
  lines: "Optional. Drag along each line that must stay straight.",
  region: "Paint over all of the object, then drag it by its handle.",
};
const ROOM = 0.2; // of the photo, on each side: where an edge can be dragged to

const painter = new Painter();
const handles = new Handles(onDrag, onChange);
const numbers = all("#measures input[type=number]");

const chosen = (name) => $(`[name=${name}]:checked`).value;
const task = () => TASKS[chosen("task")];
const values = () =>
  Object.fromEntries(numbers.map((input) => [input.name, input.valueAsNumber || 0]));

export async function showMarking(picture) {
  if (painter.marks?.picture.id !== picture.id) {
    painter.paintOn(await Marks.of(picture));
    painter.marks.addEventListener("changed", refresh);
    $("#measures").reset();
    $("[name=donors]").value = "";
    const { task: name = "fill", ...kept } = painter.marks.settings;
    setValues({ width: picture.width, height: picture.height, ...kept });
    for (const [input, side] of [
      [$("[name=across]"), picture.width],
      [$("[name=down]"), picture.height],
    ]) {
      Object.assign(input, { min: -side, max: side });
    }
    $(`[name=task][value=${name}]`).checked = true;
    $("[name=layer]").checked = true;
  }
  const credits = picture.credits.map(creditOf);
  const heading = element("strong", {}, "Already in this picture");
  $("#earlier").replaceChildren(...(credits.length ? [heading, ...credits] : []));
  refresh();
  makeRoom();
}

function setValues(changed) {
  for (const input of numbers)
    if (input.name in changed) input.value = Math.round(changed[input.name]);
}

function onDrag(handle, point) {
  setValues(task().dragged(painter.marks, values(), handle, point));
  refresh();
}

function onChange() {
  painter.marks.remember({ task: chosen("task"), ...values() });
  if (currentView() === "mark") makeRoom(); // a field reports its change only as the view is left
}

function makeRoom() {
  const { picture } = painter.marks;
  const [x, y] = [-ROOM * picture.width, -ROOM * picture.height];
  const around = { x, y, width: picture.width - 2 * x, height: picture.height - 2 * y };
  stage.setBounds(
    task().handles === "edges" ? union(around, task().box(painter.marks, values())) : picture,
  );
}

function refresh() {
  if (currentView() !== "mark") return;
  const { marks } = painter;
  const { layers, action } = task();
  const layer = layers.includes(chosen("layer")) ? chosen("layer") : layers[0];
  if (layer) $(`[name=layer][value=${layer}]`).checked = true;
  for (const part of all("[data-when]")) {
    const names = part.dataset.when.split(" ");
    part.hidden = !names.includes(chosen("task")) && !names.includes(layer);
    for (const field of part.querySelectorAll("[form], form [name]")) field.disabled = part.hidden;
  }
  const box = task().box?.(marks, values());
  const ghost = chosen("task") === "reshuffle" ? box : null;
  painter.set({
    layers,
    layer,
    ghost,
    colour: chosen("colour"),
    holds: $("#holds").value,
    size: $("#brush-size").valueAsNumber,
  });
  handles.show(box, task().handles);
  stage.setTool(painter.tool === "pan" || !layer ? null : painter);
  for (const tool of Object.values(TOOLS)) {
    setPressed($(`#tool-${tool}`), tool === painter.tool);
    $(`#tool-${tool}`).disabled =
      !layer || (layer === "lines" && tool !== "brush" && tool !== "pan");
  }
  const isErased = layer === "hole" && marks.picture.has_transparency;
  $("#hint").textContent =
    HINTS[layer ?? "none"] + (isErased ? " With no marks, what is transparent is filled." : "");
  $("#save-mask").disabled = $("#clear").disabled = !marks.on(layer).length;
  $("#undo").disabled = !marks.shapes.some((shape) => layers.includes(shape.layer));
  $("#redo").disabled = !marks.undone.some((shape) => layers.includes(shape.layer));
  $("#submit").textContent = action;
}

async function submit() {
  const { marks } = painter;
  if (!$("#options").checkValidity()) $("#options").closest("details").open = true;
  if (!$("#measures").reportValidity() || !$("#options").reportValidity()) return;
  const { route } = task();
  const form = formOf({ picture: marks.picture.id, ...(await task().fields(marks, values())) });
  for (const [name, value] of new FormData($("#options"))) {
    if (value.size ?? value) form.append(name, value);
  }
  goTo({ job: (await ask("POST", route, form)).id });
}

async function loadMask() {
  const [mask] = $("#mask-file").files;
  const { marks, layer } = painter;
  const form = formOf({ mask });
  $("#mask-file").value = "";
  const response = await request("POST", `page/pictures/${marks.picture.id}/paint`, form);
  const bytes = new Uint8Array(await response.arrayBuffer());
  const png = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  await marks.add({ kind: "mask", layer, png });
}

async function saveMask() {
  const { marks, layer } = painter;
  const file = await marks.file(layer);
  if (!file) throw new Error("All of this layer has been erased, so there is nothing to save.");
  saveAs(
    file,
    `${marks.picture.name.replace(/\.\w+$/, "")}-${layer === "hole" ? "mask" : layer}.png`,
  );
}

function resizeBrush(factor) {
  $("#brush-size").value = Math[factor > 1 ? "ceil" : "floor"](painter.size * factor);
  refresh();
}

for (const tool of Object.values(TOOLS)) {
  $(`#tool-${tool}`).onclick = () => {
    painter.tool = tool;
    refresh();
  };
}
for (const swatch of all("[name=colour]")) swatch.style.background = swatch.value;
for (const kind of ["invert", "clear"]) {
  $(`#${kind}`).onclick = () => painter.marks.add({ kind, layer: painter.layer });
}
$("#marking").oninput = refresh;
$("#marking").onchange = onChange;
$("#marking").onsubmit = (event) => event.preventDefault();
$("#undo").onclick = () => painter.marks.undo(task().layers);
$("#redo").onclick = () => painter.marks.redo(task().layers);
$("#load-mask").onclick = () => $("#mask-file").click();
$("#mask-file").onchange = reporting(loadMask);
addEventListener("storage", () => painter.marks?.recall());
onClick("#save-mask", saveMask);
onClick("#submit", submit);
onKeys(["mark"], {
  ...Object.fromEntries(Object.entries(TOOLS).map(([key, tool]) => [key, `#tool-${tool}`])),
  "[": () => resizeBrush(1 / 1.2),
  "]": () => resizeBrush(1.2),
  "Ctrl+z": "#undo",
  "Ctrl+Shift+z": "#redo",
  "Ctrl+y": "#redo",
  "Ctrl+Enter": "#submit",
});
