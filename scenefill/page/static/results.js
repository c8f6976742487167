// The view that follows a job, and what a person can do with its results.

import { amendAddress, goTo } from "./address.js";
import { Chain, canRunAgain, hasEnded, placeOfOriginal, viewOf } from "./chain.js";
import { showOriginal } from "./compare.js";
import { $, counted, union } from "./dom.js";
import { History } from "./history.js";
import { onKeys } from "./frame.js";
import { Gallery } from "./gallery.js";
import { onClick, reporting, sentence } from "./messages.js";
import { UNREACHABLE, ask, download, request } from "./server.js";
import { stage } from "./stage.js";

const STAGES = {
  "passers-by": "Looking for passers-by",
  select: "Finding what should go",
  read: "Reading the photo",
  search: "Searching the collection",
  "same place": "Looking for this very place",
  match: "Trying the nearest scenes",
  composite: "Blending the best scenes",
  "own fills": "Filling from the photo",
  rank: "Ranking",
  retarget: "Changing the shape",
  reshuffle: "Rearranging",
};
const ENDINGS = { failed: "Failed", cancelled: "Cancelled", interrupted: "Interrupted" };

const gallery = new Gallery();
let job = null;
let successor = null; // the job that will replace this one, without a donor that was turned down
let events = null;
let isCutOff = false;

const donorsOf = (result) => result.donors.map(({ id }) => id).filter(Boolean);

/** The picture that a job starts from, and where it lies in the pixels of its results. */
export function startOf({ picture, start, canvas, below }) {
  const { width, height } = start ?? picture;
  return { address: viewOf(picture, below), box: { x: -canvas.x, y: -canvas.y, width, height } };
}

/** Show a job. If `next` is to replace it, follow that meanwhile. */
export function showJob(another, chosen, next) {
  const { id } = (job = another);
  gallery.open((result, what) => `api/jobs/${id}/results/${result.id}/${what}`, chosen);
  showOriginal(viewOf(job.picture, []), placeOfOriginal(job));
  stage.setBounds(union({ ...job.canvas, x: 0, y: 0 }, startOf(job).box));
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
    picked: job.picked || null, // the editor keeps the first look, 0, only until there are results
    slots,
    beneath: job.kind === "complete" ? startOf(job) : null,
  });
  gallery.say(summaryOf(hasEnded(working) ? job : working, results.length), [
    isCutOff && { text: UNREACHABLE, isError: true },
    working.error && { text: sentence(working.error), isError: true },
    ...job.notices.map((notice) => ({ text: sentence(notice) })),
    job.reason && results[0] === job.results[0] && { text: `Why 1 is first: ${job.reason}` },
  ]);
  $("#cancel").hidden = $("#progress").hidden = hasEnded(working);
  $("#again").hidden = !canRunAgain(working);
  $("#progress").value = working.progress;
  dispatchEvent(new CustomEvent("job", { detail: { picture: job.picture, job } }));
}

function summaryOf({ state, stage: doing, seconds }, count) {
  if (state === "queued") return "Waiting for the workers…";
  if (state === "running") return `${STAGES[doing] ?? "Filling"}…`;
  if (state === "done") return `${counted(count, "result")} in ${seconds.toFixed(1)} s`;
  return count ? `${ENDINGS[state]} after ${counted(count, "result")}` : ENDINGS[state];
}

/** A result that was downloaded is kept, as one that is in use is. */
async function save() {
  const [{ id: result }, { id, picture, below, picked }] = [gallery.selected, job];
  if (picked === null) await request("PUT", `api/jobs/${id}/pick`, { result });
  await download(picture, [...below, { job: id, result }], $("#format").value);
}

async function use() {
  const { picture } = job;
  await putOnPhoto(job, gallery.selected.id);
  goTo({ picture: picture.id });
}

async function putOnPhoto(chosen, result) {
  const history = new History(chosen.picture.id);
  history.recall();
  const chain = await Chain.of(chosen.picture, history);
  chain.use(chosen, result);
  await chain.update();
  await chain.save();
  chain.close();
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
  const used = shown.start && shown.results.find(({ id }) => id === shown.picked);
  if (used && !isLeft(used) && neighbour) await putOnPhoto(shown, neighbour.id);
  if (earlier) await request("POST", `api/jobs/${earlier.id}/cancel`);
  const next = await ask("POST", `api/jobs/${shown.id}/refine`, { without });
  goTo({ job: shown.id, next: next.id, result: neighbour?.id });
}

function updateSuccessor(now) {
  successor = now;
  update(job);
  if (now.state === "done") reporting(replaceBy)(now);
}

/** Go on to the successor, with the same picture on show. */
async function replaceBy(done) {
  const keyOf = ({ method, donors, seam }) =>
    `${method} ${donors.map(({ source }) => source)} ${seam}`;
  const sameAs = (old) => {
    const alike = old
      ? [...done.results, ...done.spares].filter((result) => keyOf(result) === keyOf(old))
      : [];
    return (alike.find(({ id }) => id === old.id) ?? alike[0])?.id;
  };
  if (successor?.id !== done.id) return;
  const chosen = sameAs(gallery.selected);
  amendAddress({ job: done.id, next: null, result: chosen });
  showJob(done, chosen);
}

gallery.addEventListener("selected", () => {
  const result = gallery.selected;
  $("#more").hidden = $("#not-this").hidden = job.kind !== "complete";
  $("#more").disabled = !hasEnded(job);
  $("#not-this").disabled = !hasEnded(job) || !result || !donorsOf(result).length;
});
onClick("#cancel", () => request("POST", `api/jobs/${(successor ?? job).id}/cancel`));
onClick("#again", async () =>
  goTo({ job: (await ask("POST", `page/jobs/${(successor ?? job).id}/again`)).id }),
);
onClick("#download", () => gallery.selected && save());
onClick("#use", () => gallery.selected && use());
onClick("#more", moreLikeThis);
onClick("#not-this", notThisDonor);
onKeys(["results"], {
  Enter: "#use",
  d: "#download",
  ArrowUp: () => gallery.stepRows(-1),
  ArrowDown: () => gallery.stepRows(1),
});
