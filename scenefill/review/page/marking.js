// The view in which a person marks the photo and starts a job.

import { goTo } from "./address.js";
import { creditOf } from "./details.js";
import { $, all, element, saveAs, setPressed } from "./dom.js";
import { onKeys } from "./frame.js";
import { Marks } from "./marks.js";
import { onClick, reporting } from "./messages.js";
import { Painter } from "./painter.js";
import { ask, formOf, request } from "./server.js";
import { stage } from "./stage.js";

const TOOLS = { b: "brush", e: "eraser", r: "rectangle", l: "lasso", v: "pan" };
const HINTS = {
  hole: "Cover all of what should go, with its shadow and reflection.",
  sample: "Optional. Paint what may be copied. The fill then comes from there alone, not from other photos.",
  guide: "Optional. Draw along a line and on through the hole, one colour for each line, and the fill continues it.",
};

const painter = new Painter();

export async function showMarking(picture) {
  if (painter.marks?.picture.id !== picture.id) {
    painter.paintOn(await Marks.of(picture));
    painter.marks.addEventListener("changed", refresh);
    $("[name=layer][value=hole]").checked = true;
    $("[name=donors]").value = "";
  }
  const credits = picture.credits.map(creditOf);
  const heading = element("strong", {}, "Already in this picture");
  $("#earlier").replaceChildren(...(credits.length ? [heading, ...credits] : []));
  stage.setBounds(picture);
  refresh();
}

function refresh() {
  const { marks } = painter;
  painter.layer = $("[name=layer]:checked").value;
  painter.colour = $("[name=colour]:checked").value;
  painter.size = $("#brush-size").valueAsNumber;
  stage.setTool(painter.tool === "pan" ? null : painter);
  for (const tool of Object.values(TOOLS)) setPressed($(`#tool-${tool}`), tool === painter.tool);
  const isErased = painter.layer === "hole" && marks.picture.has_transparency;
  $("#hint").textContent = HINTS[painter.layer] + (isErased ? " With no marks, what is transparent is filled." : "");
  $("#colours").hidden = painter.layer !== "guide";
  $("#load-mask").disabled = $("#invert").disabled = painter.layer === "guide";
  $("#save-mask").disabled = $("#clear").disabled = !marks.on(painter.layer).length;
  $("#undo").disabled = !marks.shapes.length;
  $("#redo").disabled = !marks.undone.length;
}

async function submit() {
  const { marks } = painter;
  const { picture } = marks;
  if (!$("#options").checkValidity()) {
    $("#options").closest("details").open = true;
    return $("#options").reportValidity();
  }
  const [mask, sample, guide] = await Promise.all(["hole", "sample", "guide"].map((layer) => marks.file(layer)));
  if (!mask && !picture.has_transparency) throw new Error("Nothing is marked yet. Paint over what should go.");
  const form = formOf({ picture: picture.id, mask, sample, guide });
  for (const [name, value] of new FormData($("#options"))) {
    if (value.size ?? value) form.append(name, value);
  }
  goTo({ job: (await ask("POST", "api/jobs", form)).id });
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
  saveAs(file, `${marks.picture.name.replace(/\.\w+$/, "")}-${layer === "hole" ? "mask" : layer}.png`);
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
$("#options").onsubmit = (event) => event.preventDefault();
$("#undo").onclick = () => painter.marks.undo();
$("#redo").onclick = () => painter.marks.redo();
$("#load-mask").onclick = () => $("#mask-file").click();
$("#mask-file").onchange = reporting(loadMask);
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
