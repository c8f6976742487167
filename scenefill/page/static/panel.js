// The editor's tools and its form, kept in step with the marks.

import { $, all, setPressed, union } from "./dom.js";
import { onKeys } from "./frame.js";
import { Handles } from "./handles.js";
import { sentence } from "./messages.js";
import { Painter } from "./painter.js";
import { models } from "./selecting.js";
import { stage } from "./stage.js";
import { TASKS } from "./tasks.js";

const TOOLS = { s: "select", b: "brush", e: "eraser", r: "rectangle", l: "lasso", v: "pan" };
const HINTS = {
  select: "Click what should go. Drag to brush over anything else, such as its shadow.",
  looking: "Looking for what is in the photo… You can brush over what should go meanwhile.",
  correcting:
    "Click a marked thing to keep it, and another to add it. The brush and the eraser work too.",
  fill: "Brush over what should go, with its shadow, or draw a loop around it. Shift-click draws straight.",
  reshuffle: "Paint over all of the object, then drag it by its handle.",
  extend: "Drag the photo's edges outwards, or choose a shape.",
  sample:
    "Optional. Paint what may be copied. The fill then comes from there alone, not from other photos.",
  guide:
    "Optional, before you mark the hole. Draw along a line and on through what should go, one colour for each line.",
  protect:
    "Drag an edge to give the frame its shape, and the photo is made to fit. Paint anything that must keep its size.",
  lines: "Optional. Drag along each line that must stay straight.",
};
const ROOM = 0.2; // of the photo, on each side: where an edge can be dragged to

const numbers = all("#measures input[type=number]");
const chosen = (name) => $(`[name=${name}]:checked`).value;
const task = () => TASKS[chosen("task")];
const values = () =>
  Object.fromEntries(numbers.map((input) => [input.name, input.valueAsNumber || 0]));

function setValues(changed) {
  for (const input of numbers)
    if (input.name in changed) input.value = Math.round(changed[input.name]);
}

export class Panel {
  #marks = null;
  #painter;
  #handles;
  #applied = null; // the settings that the form shows
  #isBusy = false;
  #isLooking = false;
  #hasChosenTool = false;

  /** `handlers` are those of a `Painter`. */
  constructor(handlers) {
    this.#painter = new Painter(handlers);
    this.#handles = new Handles(
      (handle, point) => this.#set(task().dragged(this.#marks, values(), handle, point)),
      () => this.#remember(),
    );
    this.#bind();
  }

  get layer() {
    return this.#painter.layer;
  }

  get isRemoving() {
    return chosen("task") === "fill";
  }

  /** A selection is being corrected, so its marks wait for the button. */
  get isCorrecting() {
    return Boolean(this.#marks?.history.state.isCorrecting && this.#marks.on("hole").length);
  }

  get fillsAtOnce() {
    return this.isRemoving && $("#at-once").checked && !this.isCorrecting;
  }

  get snaps() {
    return $("#snap").checked && ["hole", "protect"].includes(this.layer);
  }

  open(marks) {
    this.#marks = marks;
    this.#applied = null;
    this.#painter.paintOn(marks);
    $("[name=layer]").checked = true;
  }

  close() {
    this.#marks = null;
    stage.setTool(null);
  }

  /** Return what the form asks for, or nothing if it is at fault. */
  choices(name = chosen("task")) {
    if (!$("#options").checkValidity()) $("#options").closest("details").open = true;
    if (!$("#measures").reportValidity() || !$("#options").reportValidity()) return {};
    const given = name === chosen("task") ? [...new FormData($("#options"))] : [];
    const fields = Object.fromEntries(given.filter(([, value]) => value));
    const takesShots = ["auto", "same-place"].includes(fields.method ?? "auto");
    return { task: TASKS[name], values: values(), options: { fields, takesShots } };
  }

  /** While it `isBusy`, a job is changing the whole picture, and nothing can be marked. */
  refresh({ isBusy = this.#isBusy, isLooking = this.#isLooking } = {}) {
    const marks = this.#marks;
    if (!marks) return;
    [this.#isBusy, this.#isLooking] = [isBusy, isLooking];
    if (models.state === "ready" && !this.#hasChosenTool) this.#painter.tool = "select";
    const isNew = this.#takeSettings();
    const { layers, action } = task();
    const layer = layers.includes(chosen("layer")) ? chosen("layer") : layers[0];
    if (layer) $(`[name=layer][value=${layer}]`).checked = true;
    for (const part of all("[data-when]")) {
      const names = part.dataset.when.split(" ");
      part.hidden = !names.includes(chosen("task")) && !names.includes(layer);
      for (const field of part.querySelectorAll("[form], form [name]"))
        field.disabled = part.hidden;
    }
    const box = isBusy ? null : task().box?.(marks, values());
    this.#painter.set({
      layers,
      layer,
      ghost: chosen("task") === "reshuffle" ? box : null,
      colour: chosen("colour"),
      holds: $("#holds").value,
      size: $("#brush-size").valueAsNumber,
    });
    this.#handles.show(box, task().handles);
    this.#showTools(isBusy ? null : layer);
    const isErased = layer === "hole" && marks.picture.has_transparency;
    $("#hint").textContent =
      (HINTS[layer] ?? HINTS[this.#doing()]) +
      (isErased ? " With no marks, what is transparent is filled." : "");
    $("#submit").textContent = action;
    $("#submit").disabled = isBusy;
    $("#submit").hidden = this.fillsAtOnce && !isErased && !marks.on("hole").length;
    this.#showModels();
    if (isNew) this.#makeRoom();
  }

  /** Return true if the server has the large models. If it has not, ask whether to fetch them. */
  needModels() {
    if (models.state === "ready") return true;
    localStorage.removeItem("no-models");
    this.#hasChosenTool = false;
    this.refresh();
    $("#get-models").focus();
    return false;
  }

  #doing() {
    if (!this.isRemoving || !this.#painter.selects) return chosen("task");
    return this.#isLooking ? "looking" : this.isCorrecting ? "correcting" : "select";
  }

  #showModels() {
    const { state, megabytes, progress, error } = models;
    const isAsking = state === "absent" && !localStorage["no-models"] && this.isRemoving;
    $("#models").hidden = !isAsking && state !== "fetching";
    $("#models p").textContent =
      state === "fetching"
        ? "Downloading the models. You can brush meanwhile."
        : error
          ? sentence(error)
          : "To remove things with one click, the server needs two models from Hugging Face. No photo is sent there.";
    Object.assign($("#models progress"), { hidden: state !== "fetching", value: progress ?? 0 });
    $("#models .spread").hidden = state === "fetching";
    $("#get-models").textContent = `Download ${megabytes} MB`;
    $("#tool-select").hidden = $("#all-people").hidden = state === "off";
  }

  #showTools(layer) {
    const [painter, marks] = [this.#painter, this.#marks];
    const wanted = painter.tool === "pan" || !layer ? null : painter;
    if (stage.tool !== wanted) stage.setTool(wanted);
    for (const tool of Object.values(TOOLS)) {
      setPressed($(`#tool-${tool}`), tool === painter.tool);
      $(`#tool-${tool}`).disabled =
        !layer || (layer === "lines" && !["select", "brush", "pan"].includes(tool));
    }
    $("#save-mask").disabled = $("#clear").disabled = !marks.on(layer).length;
    $("#undo").disabled = !marks.history.canGo(-1);
    $("#redo").disabled = !marks.history.canGo(1);
  }

  /** Put the stored settings into the form, if an undo or a new size has changed them. */
  #takeSettings() {
    const { picture, history } = this.#marks;
    const { width, height } = picture;
    const key = JSON.stringify([history.state.settings, width, height]);
    if (key === this.#applied) return false;
    this.#applied = key;
    const { task: name = "fill", ...kept } = history.state.settings;
    $("#measures").reset();
    setValues({ width, height, ...kept });
    Object.assign($("[name=across]"), { min: -width, max: width });
    Object.assign($("[name=down]"), { min: -height, max: height });
    $(`[name=task][value=${name}]`).checked = true;
    return true;
  }

  #set(changed) {
    setValues(changed);
    this.refresh();
  }

  #remember() {
    if (!this.#marks) return; // a field reports its change only as the view is left
    const { history, picture } = this.#marks;
    const usual = (input) => picture[input.name] ?? Number(input.defaultValue);
    const changed = numbers.filter((input) => values()[input.name] !== usual(input));
    const own = Object.fromEntries(changed.map(({ name }) => [name, values()[name]]));
    const { task: name = "fill", ...before } = history.state.settings;
    const settings = { task: chosen("task"), ...own };
    if (JSON.stringify(own) !== JSON.stringify(before)) history.push({ settings });
    else if (name !== settings.task) history.amend({ settings });
  }

  #makeRoom() {
    const { picture } = this.#marks;
    const [x, y] = [-ROOM * picture.width, -ROOM * picture.height];
    const around = { x, y, width: picture.width - 2 * x, height: picture.height - 2 * y };
    stage.setBounds(
      task().handles === "edges" ? union(around, task().box(this.#marks, values())) : picture,
    );
  }

  #resizeBrush(factor) {
    $("#brush-size").value = Math[factor > 1 ? "ceil" : "floor"](this.#painter.size * factor);
    this.refresh();
  }

  #bind() {
    for (const tool of Object.values(TOOLS)) {
      $(`#tool-${tool}`).onclick = () => {
        if (tool === "select" && !this.needModels()) return;
        this.#hasChosenTool = true;
        this.#painter.tool = tool;
        this.#painter.abort();
        this.refresh();
      };
    }
    $("#not-now").onclick = () => {
      localStorage["no-models"] = true;
      this.refresh();
    };
    for (const swatch of all("[name=colour]")) swatch.style.background = swatch.value;
    for (const kind of ["invert", "clear"])
      $(`#${kind}`).onclick = () => this.#marks.add({ kind, layer: this.layer });
    for (const button of all("#ratios button")) {
      button.onclick = () => {
        const [across, down] = button.textContent.split(":");
        this.#set(task().shaped(this.#marks.picture, across / down));
        this.#remember();
      };
    }
    for (const { id } of [$("#at-once"), $("#snap")]) {
      if (id in localStorage) $(`#${id}`).checked = localStorage[id] === "true";
      $(`#${id}`).onchange = ({ target }) => (localStorage[id] = target.checked);
    }
    $("#marking").oninput = () => this.refresh();
    $("#marking").onchange = () => this.#remember();
    $("#marking").onsubmit = (event) => event.preventDefault();
    onKeys(["mark"], {
      ...Object.fromEntries(Object.entries(TOOLS).map(([key, tool]) => [key, `#tool-${tool}`])),
      "[": () => this.#resizeBrush(1 / 1.2),
      "]": () => this.#resizeBrush(1.2),
    });
  }
}
