// The editor: a person marks the photo, and each result is laid over it in place.

import { Chain, hasEnded } from "./chain.js";
import { Crowd } from "./crowd.js";
import { $, saveAs } from "./dom.js";
import { showFilmstrip } from "./filmstrip.js";
import { currentView, onKeys } from "./frame.js";
import { Leftovers } from "./leftovers.js";
import { Marks } from "./marks.js";
import { dismiss, onClick, reporting, tell } from "./messages.js";
import { Panel } from "./panel.js";
import { Selection, askForModels, models } from "./selecting.js";
import { asText, ask, download, formOf, request } from "./server.js";
import { showStrip } from "./strip.js";

const panel = new Panel({ onShape, onPoint, onHover: (point) => open?.selection.hover(point) });

const SLOW_LOOK = 3000; // ms
const CHECKING = 3000; // ms between two checks that the other shots are still there

let open = null; // the marks, chain, crowd, leftovers and selection of the picture on show
let visits = 0;
let turn = Promise.resolve();

/** Marks may come faster than answers, and each must build on what the one before left. */
function inTurn(action) {
  const own = open;
  return own && (turn = turn.then(reporting(() => action(own))));
}

export async function showMarking(picture) {
  const visit = ++visits;
  showFilmstrip(picture);
  await turn;
  const marks = await Marks.of(picture);
  const chain = await Chain.of(picture, marks.history);
  if (visit !== visits) return chain.close();
  const selection = new Selection(chain, marks);
  const leftovers = new Leftovers(chain, (shapes) => inTurn((own) => widen(own, shapes)));
  const own = (open = { marks, chain, selection, leftovers, crowd: new Crowd(chain, remove) });
  marks.history.addEventListener(
    "changed",
    reporting(() => chain.update()),
  );
  for (const each of [chain, marks, selection, leftovers])
    each.addEventListener("changed", () => open === own && refresh());
  panel.open(marks);
  $("#marking").inert = $("#tools").inert = false;
  refresh();
  lookForShots();
  if (models.state !== "fetching") reporting(askForModels)();
}

export function leaveMarking() {
  const left = open;
  visits++;
  left?.selection.close();
  open = null;
  panel.close();
  $("#marking").inert = $("#tools").inert = true;
  turn = turn.then(() => left?.chain.close());
}

function refresh() {
  if (!open || currentView() !== "mark") return;
  const { marks, chain, crowd, leftovers, selection } = open;
  const job = chain.jobOf(chain.steps.at(-1));
  marks.picture = { ...chain.picture, ...chain.size };
  if (chain.made.length) marks.picture.has_transparency = false;
  chain.show();
  selection.look();
  panel.refresh({ isBusy: chain.isWaiting && !job?.mask_box, isLooking: !selection.isReady });
  showResizing();
  showStrip(chain);
  crowd.show(panel.isRemoving, marks.pending);
  leftovers.show(panel.isRemoving && !marks.shapes.length && !marks.pending.length);
  $("#save").disabled = !chain.steps.length;
  dispatchEvent(new CustomEvent("job", { detail: { picture: chain.picture, job } }));
}

function lookForShots() {
  const own = open;
  const setSlow = (isSlow) => {
    own.crowd.isSlow = isSlow;
    if (open === own) refresh();
  };
  const timer = setTimeout(setSlow, SLOW_LOOK, true);
  const looking = own.crowd
    .look()
    .catch((error) => open === own && tell(error.message, { isFailure: true }))
    .finally(() => {
      clearTimeout(timer);
      setSlow(false);
    });
  refresh();
  return looking;
}

export async function addShots(pictures, most) {
  if (!open) return;
  const { chain, crowd } = open;
  const shots = new Map([...pictures, ...chain.shots].map((each) => [each.id, each]));
  shots.delete(chain.picture.id);
  chain.shots = [...shots.values()].slice(0, most);
  showFilmstrip(chain.picture);
  await lookForShots();
  const others = pictures.filter(({ id }) => id !== chain.picture.id && !crowd.shots.includes(id));
  const names = others.length > 1 ? `${others.length} of these photos do` : "That photo does";
  if (others.length)
    tell(`${names} not show this place. You can open any photo from the filmstrip.`);
}

/** A shape is finished. With Shift held, more may follow before the fill. */
function onShape(shape, { shiftKey }) {
  const fills = panel.fillsAtOnce && shape.layer === "hole" && !shape.erases;
  const snaps = panel.snaps && (shape.kind === "area" || shape.isLoop) && !shape.erases;
  if (!fills && !snaps) return open.marks.add(shape);
  if (fills && shiftKey) {
    addEventListener("keyup", fillOnRelease);
    return open.marks.add(shape);
  }
  hold([shape], async (own) => {
    const shapes = snaps ? await snapped(own.chain, shape) : [shape];
    return fills ? submit(own, shapes) : own.marks.add(...shapes);
  });
}

/** A click with the select tool. */
function onPoint(point) {
  const { layer } = panel;
  const fills = panel.fillsAtOnce && layer === "hole";
  dismiss();
  inTurn(async (own) => {
    await own.chain.until(() => !own.chain.isWaiting);
    const shapes = await own.selection.shapesAt(point, layer);
    if (fills && !shapes[0].erases) await submitShown(own, shapes);
    else await own.marks.add(...shapes);
  });
}

async function submitShown(own, shapes) {
  own.marks.setPending([...own.marks.pending, ...shapes]);
  await withHeld(own, shapes, () => submit(own, shapes));
}

/** Return the newest click's shapes, the marks that it came after, and its step if it is one. */
function lastClick({ marks, chain }) {
  const step = marks.shapes.length ? null : chain.steps.at(-1);
  const all = step?.shapes ?? marks.shapes;
  const point = String(all.at(-1)?.click?.point);
  const shapes = all.filter(({ click }) => click && String(click.point) === point);
  return { step, shapes, others: all.filter((shape) => !shapes.includes(shape)) };
}

function showResizing() {
  const { step, shapes } = lastClick(open);
  const { choice, choices } = shapes[0]?.click ?? {};
  $("#resizing").hidden = !shapes.length || models.state !== "ready";
  $("#smaller").disabled = !(choice > 0);
  $("#larger").disabled = !(choice < choices - 1);
  $("#correct").hidden = !step;
}

/** Take the last step back, and make some shapes the marks. */
function reopen({ marks, chain }, shapes, isCorrecting) {
  const job = chain.jobOf(chain.steps.at(-1));
  if (job && !hasEnded(job)) request("POST", `api/jobs/${job.id}/cancel`).catch(() => null);
  marks.history.push({ steps: chain.steps.slice(0, -1), shapes, isCorrecting });
}

async function resize(own, by) {
  const { step, shapes, others } = lastClick(own);
  if (!shapes.length) return;
  const before = own.chain.made.slice(0, own.chain.steps.length - (step ? 1 : 0));
  const resized = await own.selection.resized(shapes[0], by, before);
  if (!step) return own.marks.history.push({ shapes: [...others, ...resized] });
  reopen(own, others, false);
  await submitShown(own, resized);
}

/** Fill the last mark again with more shapes, since its fill may have carried a shadow on. */
async function widen(own, more) {
  const { shapes } = own.chain.steps.at(-1);
  reopen(own, [], false);
  await submitShown(own, [...shapes, ...more]);
}

async function outlinePeople({ marks, chain, selection }) {
  await chain.until(() => !chain.isWaiting);
  $("#all-people").disabled = true;
  tell("Looking for people, also small and far ones…");
  const people = await selection.people().finally(() => ($("#all-people").disabled = false));
  if (!people.length) return tell("No people were found in this photo.");
  const count = people.length === 1 ? "One person is" : `${people.length} people are`;
  tell(`${count} marked. Click anyone who should stay, and then press Remove it.`);
  marks.history.push({ shapes: [...marks.shapes, ...people.flat()], isCorrecting: true });
  $("#tool-select").click();
}

function fillOnRelease({ key }) {
  if (key !== "Shift") return;
  removeEventListener("keyup", fillOnRelease);
  if (open?.marks.on("hole").length && panel.fillsAtOnce) inTurn(submit);
}

function remove(shapes) {
  hold(shapes, (own) => submit(own, shapes));
}

/** Show shapes until an action is done with them. If that fails, they stay as marks. */
function hold(shapes, action) {
  dismiss();
  open.marks.setPending([...open.marks.pending, ...shapes]);
  inTurn((own) => withHeld(own, shapes, action));
}

async function withHeld(own, shapes, action) {
  try {
    await action(own);
  } catch (error) {
    await own.marks.add(...shapes);
    throw error;
  } finally {
    own.marks.setPending(own.marks.pending.filter((shape) => !shapes.includes(shape)));
  }
}

async function snapped(chain, shape) {
  const address = `page/pictures/${chain.picture.id}/snap?steps=${asText(chain.made)}`;
  const outlines = await ask("POST", address, { points: shape.points });
  return outlines.length
    ? outlines.map((points) => ({ kind: "area", layer: shape.layer, points }))
    : [shape];
}

/** Start a job on the marks and perhaps some more shapes, and make it the next step. */
async function submit({ marks, chain, crowd }, more = []) {
  await chain.until(() => !chain.isWaiting);
  const { task, values, options } = panel.choices(more.length ? "fill" : undefined);
  if (!task) return;
  const sent = marks.with(more);
  const { shapes, settings } = sent.history.state;
  const { box, ...fields } = await task.fields(sent, values);
  const steps = chain.settledUnder(box);
  const shots = task.takesShots && !fields.sample && !fields.guide && options.takesShots;
  const form = formOf({
    picture: chain.picture.id,
    below: asText(chain.made),
    shots: shots ? crowd.shots : [],
    mask_box: box && [box.x, box.y, box.width, box.height].join(),
    ...fields,
    ...options.fields,
  });
  const job = await ask("POST", task.route, form);
  chain.note(job);
  marks.history.push({
    steps: [...steps, { job: job.id, shapes, settings }],
    shapes: box ? marks.shapes.filter((shape) => !shapes.includes(shape)) : [],
    settings: { task: settings.task },
    isCorrecting: false,
  });
  if (open?.chain === chain) await chain.show();
}

/** Run the last step's job anew. It keeps its place, and its marks. */
async function tryAgain({ marks, chain }) {
  const step = { ...chain.steps.at(-1), result: undefined };
  const job = await ask("POST", `page/jobs/${step.job}/again`);
  chain.note(job);
  marks.history.amend({ steps: [...chain.steps.slice(0, -1), { ...step, job: job.id }] });
}

/** Shots come and go in other tabs, and by commands. */
async function checkShots() {
  if (document.hidden || !(await open?.crowd.isStale().catch(() => false))) return;
  if (open) lookForShots();
}

function moveInstead({ marks, chain }) {
  const { shapes } = chain.steps.at(-1);
  marks.history.push({ steps: chain.steps.slice(0, -1), shapes, settings: { task: "reshuffle" } });
}

async function save({ chain }) {
  await chain.until(() =>
    chain.steps.every((step) => chain.jobOf(step) && hasEnded(chain.jobOf(step))),
  );
  await download(chain.picture, chain.made, $("#save-format").value);
}

async function loadMask() {
  const [mask] = $("#mask-file").files;
  const { marks, chain } = open;
  const address = `page/pictures/${chain.picture.id}/paint?steps=${asText(chain.made)}`;
  const form = formOf({ mask });
  $("#mask-file").value = "";
  const bytes = new Uint8Array(await (await request("POST", address, form)).arrayBuffer());
  const png = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  await marks.add({ kind: "mask", layer: panel.layer, png });
}

async function saveMask() {
  const [{ marks }, { layer }] = [open, panel];
  const file = await marks.file(layer);
  if (!file) throw new Error("All of this layer has been erased, so there is nothing to save.");
  const stem = marks.picture.name.replace(/\.\w+$/, "");
  saveAs(file, `${stem}-${layer === "hole" ? "mask" : layer}.png`);
}

$("#undo").onclick = () => inTurn(({ marks }) => marks.history.go(-1));
$("#redo").onclick = () => inTurn(({ marks }) => marks.history.go(1));
$("#move-instead").onclick = () => inTurn(moveInstead);
$("#smaller").onclick = () => inTurn((own) => resize(own, -1));
$("#larger").onclick = () => inTurn((own) => resize(own, 1));
$("#correct").onclick = () => inTurn((own) => reopen(own, own.chain.steps.at(-1).shapes, true));
models.addEventListener("changed", refresh);
onClick("#all-people", () => panel.needModels() && inTurn(outlinePeople));
$("#outlined").onchange = refresh;
$("#load-mask").onclick = () => $("#mask-file").click();
$("#mask-file").onchange = reporting(loadMask);
// Marks that have not yet reached the server come back as marks.
addEventListener(
  "pagehide",
  () => open?.marks.pending.length && open.marks.add(...open.marks.pending),
);
addEventListener("storage", () => open?.marks.recall().then(() => open?.chain.update()));
onClick("#last-again", () => inTurn(tryAgain));
addEventListener("focus", checkShots);
setInterval(() => open?.crowd.isPromising && checkShots(), CHECKING);
onClick("#save-mask", saveMask);
onClick("#submit", () => inTurn(submit));
onClick("#save", () => turn.then(() => save(open)));
onClick("#last-cancel", () => request("POST", `api/jobs/${open.chain.steps.at(-1).job}/cancel`));
onKeys(["mark"], {
  "Ctrl+z": "#undo",
  "Ctrl+Shift+z": "#redo",
  "Ctrl+y": "#redo",
  "Ctrl+Enter": "#submit",
  d: "#save",
  ",": "#smaller",
  ".": "#larger",
});
