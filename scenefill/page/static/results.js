// The view that follows a job, and what a person can do with its results.

import { amendAddress, goTo } from "./address.js";
import { $, counted, saveAs, union } from "./dom.js";
import { onKeys } from "./frame.js";
import { Gallery } from "./gallery.js";
import { onClick, reporting, sentence } from "./messages.js";
import { UNREACHABLE, ask, request } from "./server.js";
import { stage } from "./stage.js";

const STAGES = {
  read: "Reading the photo",
  search: "Searching the collection",
  "same place": "Looking for this very place",
  layout: "Learning from the nearest scenes",
  match: "Trying the nearest scenes",
  composite: "Blending the best scenes",
  "own fills": "Filling from the photo",
  rank: "Ranking",
  retarget: "Changing the shape",
  reshuffle: "Rearranging",
};
const ENDINGS = { failed: "Failed", cancelled: "Cancelled", interrupted: "Interrupted" };

export const jobs = new EventTarget(); // says "changed", with the job on show
const gallery = new Gallery();
let job = null;
let successor = null; // the job that will replace this one, without a donor that was turned down
let events = null;
let isCutOff = false;

const hasEnded = ({ state }) => state !== "queued" && state !== "running";
const donorsOf = (result) => result.donors.map(({ id }) => id).filter(Boolean);

/** Where a job's photo lies, in the pixels of its results. */
export const placeOfPhoto = ({ picture: { width, height }, canvas }) => ({
  x: -canvas.x,
  y: -canvas.y,
  width,
  height,
});

/** Show a job. If `next` is to replace it, follow that meanwhile. */
export function showJob(another, chosen, next) {
  const { id } = (job = another);
  gallery.open((result, what) => `api/jobs/${id}/results/${result.id}/${what}`, chosen);
  stage.setTool(null);
  stage.setBounds(union({ ...job.canvas, x: 0, y: 0 }, placeOfPhoto(job)));
  successor = next;
  follow(next ?? job, next ? updateSuccessor : update);
  if (next) updateSuccessor(next);
  else update(job);
  gallery.reveal();
}

export function leaveJob() {
  events?.close();
  job = successor = null;
}

function follow(followed, onChange) {
  events?.close();
  isCutOff = false;
  if (hasEnded(followed)) return;
  const source = (events = new EventSource(`api/jobs/${followed.id}/events`));
  source.onmessage = ({ data }) => {
    const now = JSON.parse(data);
    if (hasEnded(now)) source.close();
    isCutOff = false;
    onChange(now);
  };
  source.onerror = () => {
    isCutOff = true; // the browser keeps trying
    update(job);
  };
}

function update(now) {
  job = now;
  const working = successor ?? job;
  const isAllowed = (result) => !donorsOf(result).some((id) => working.excluded.includes(id));
  const results = job.results.filter(isAllowed);
  const slots = hasEnded(job) ? 0 : job.expected;
  gallery.show({
    results,
    spares: job.spares.filter(isAllowed),
    picked: job.picked,
    slots,
    areWhole: job.kind !== "complete",
  });
  gallery.say(summaryOf(hasEnded(working) ? job : working, results.length), [
    isCutOff && { text: UNREACHABLE, isError: true },
    working.error && { text: sentence(working.error), isError: true },
    ...job.notices.map((notice) => ({ text: sentence(notice) })),
    job.reason && results[0] === job.results[0] && { text: `Why 1 is first: ${job.reason}` },
  ]);
  $("#cancel").hidden = $("#progress").hidden = hasEnded(working);
  $("#progress").value = working.progress;
  jobs.dispatchEvent(new CustomEvent("changed", { detail: job }));
}

function summaryOf({ state, stage: doing, seconds }, count) {
  if (state === "queued") return "Waiting for the workers…";
  if (state === "running") return `${STAGES[doing] ?? "Working"}…`;
  if (state === "done") return `${counted(count, "result")} in ${seconds.toFixed(1)} s`;
  return count ? `${ENDINGS[state]} after ${counted(count, "result")}` : ENDINGS[state];
}

async function pick(result) {
  const now = await ask("PUT", `api/jobs/${job.id}/pick`, { result });
  if (now.id === job?.id) update({ ...job, picked: now.picked });
}

async function download() {
  const { id } = gallery.selected;
  const address = `api/jobs/${job.id}/results/${id}?format=${$("#format").value}`;
  await pick(id);
  const response = await request("GET", address);
  const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  saveAs(await response.blob(), name);
}

async function goOn() {
  const { id } = gallery.selected;
  const address = `api/jobs/${job.id}/results/${id}/picture`;
  await pick(id);
  goTo({ picture: (await ask("POST", address)).id });
}

async function moreLikeThis() {
  const refinement = { like: gallery.selected.id, without: (successor ?? job).excluded };
  goTo({ job: (await ask("POST", `api/jobs/${job.id}/refine`, refinement)).id });
}

/** The donor's cards go at once. The others stay until the new job, which fills the gap, is done. */
async function notThisDonor() {
  const [shown, earlier] = [job, successor];
  const without = [...(earlier ?? job).excluded, ...donorsOf(gallery.selected)];
  const isLeft = (result) => !donorsOf(result).some((id) => without.includes(id));
  const neighbour =
    job.results.slice(job.results.indexOf(gallery.selected)).find(isLeft) ??
    job.results.findLast(isLeft);
  if (earlier) await request("POST", `api/jobs/${earlier.id}/cancel`);
  const next = await ask("POST", `api/jobs/${shown.id}/refine`, { without });
  goTo({ job: shown.id, next: next.id, result: neighbour?.id });
}

function updateSuccessor(now) {
  successor = now;
  update(job);
  if (now.state === "done") reporting(replaceBy)(now);
}

/** Go on to the successor, with the same picture on show and the same one picked. */
async function replaceBy(done) {
  const keyOf = ({ method, donors, seam }) =>
    `${method} ${donors.map(({ source }) => source)} ${seam}`;
  const sameAs = (old) => {
    const alike = old
      ? [...done.results, ...done.spares].filter((result) => keyOf(result) === keyOf(old))
      : [];
    return (alike.find(({ id }) => id === old.id) ?? alike[0])?.id;
  };
  const picked = sameAs([...job.results, ...job.spares].find(({ id }) => id === job.picked));
  const now =
    picked && !done.picked
      ? await ask("PUT", `api/jobs/${done.id}/pick`, { result: picked })
      : done;
  if (successor?.id !== done.id) return;
  const chosen = sameAs(gallery.selected);
  amendAddress({ job: done.id, next: null, result: chosen });
  showJob(now, chosen);
}

gallery.addEventListener("selected", () => {
  const result = gallery.selected;
  $("#more").hidden = $("#not-this").hidden = job.kind !== "complete";
  $("#more").disabled = !hasEnded(job);
  $("#not-this").disabled = !hasEnded(job) || !result || !donorsOf(result).length;
});
onClick("#cancel", () => request("POST", `api/jobs/${(successor ?? job).id}/cancel`));
onClick(
  "#pick",
  () => gallery.selected && pick(gallery.selected.id === job.picked ? null : gallery.selected.id),
);
onClick("#download", () => gallery.selected && download());
onClick("#go-on", goOn);
onClick("#more", moreLikeThis);
onClick("#not-this", notThisDonor);
onKeys(["results"], {
  p: "#pick",
  d: "#download",
  ArrowUp: () => gallery.stepRows(-1),
  ArrowDown: () => gallery.stepRows(1),
});
