// The steps of one picture: following their jobs, showing their results and saving them.
//
// A step is a job and one of its results. Until the person chooses, that is the best one so far.

import { showLayers, showOriginal } from "./compare.js";
import { tell } from "./messages.js";
import { asText, ask, request } from "./server.js";

const DELETED = "Some edits of this photo have been deleted, so it is as it was before them.";
const STOPPED = "The server stopped before this edit was made. Your marks are back, so try again.";

export const hasEnded = ({ state }) => state !== "queued" && state !== "running";
export const canRunAgain = ({ state }) => state === "interrupted";
export const changesAll = (job) =>
  job.kind !== "complete" || Boolean(job.settings.extend) || job.picture.has_transparency;

/** The address of a picture as some steps leave it, given the longest side or none. */
export const viewOf = (picture, steps) => (size) =>
  `page/pictures/${picture.id}/view?steps=${asText(steps)}${size ? `&size=${size}` : ""}`;

/** Where the original lies, in the pixels of a job's results. */
export const placeOfOriginal = ({ picture: { width, height }, start, canvas }) => ({
  x: -canvas.x - (start?.x ?? 0),
  y: -canvas.y - (start?.y ?? 0),
  width,
  height,
});

export class Chain extends EventTarget {
  shots = []; // other pictures that may show this place
  #jobs = new Map();
  #events = null; // of one job at a time, since a browser has few connections
  #saved = null;
  #saving = Promise.resolve();

  static async of(picture, history) {
    const chain = Object.assign(new Chain(), { picture, history });
    const { steps, shots } = await ask("GET", `page/pictures/${picture.id}/work`);
    const own = history.state.steps;
    chain.shots = shots;
    // The server has all but the steps that have no result yet. Another browser may have gone on.
    if (steps.some((step, at) => step.job !== own[at]?.job)) history.push({ steps, shapes: [] });
    await chain.update();
    return chain;
  }

  get steps() {
    return this.history.state.steps;
  }

  jobOf(step) {
    return this.#jobs.get(step?.job);
  }

  resultOf(step) {
    const { results = [], spares = [], state } = this.jobOf(step) ?? {};
    const restored = state !== "done" && results.find(({ method }) => method === "same-place");
    return [...results, ...spares].find(({ id }) => id === step.result) ?? (restored || results[0]);
  }

  /** The steps that have a result, each with its id. */
  get made() {
    const made = this.steps.map((step) => ({ job: step.job, result: this.resultOf(step)?.id }));
    const missing = made.findIndex(({ result }) => result === undefined);
    return missing < 0 ? made : made.slice(0, missing);
  }

  get isWaiting() {
    return this.made.length < this.steps.length;
  }

  /** The picture's size as it now is. */
  get size() {
    const { width, height } = this.jobOf(this.made.at(-1))?.canvas ?? this.picture;
    return { width, height };
  }

  note(job) {
    this.#jobs.set(job.id, job);
  }

  /** Fetch the jobs that are not known, and drop the steps from one on that has come to nothing. */
  async update() {
    const unknown = this.steps.filter((step) => !this.jobOf(step));
    const fetched = ({ job }) =>
      ask("GET", `api/jobs/${job}`).catch((error) => {
        if (error.status !== 404) throw error;
        return { id: job, state: "failed", error: DELETED, results: [] };
      });
    for (const job of await Promise.all(unknown.map(fetched))) this.note(job);
    const isLost = (step) => this.jobOf(step) && hasEnded(this.jobOf(step)) && !this.resultOf(step);
    const lost = this.steps.findIndex(isLost);
    if (lost >= 0) {
      const step = this.steps[lost];
      const { error } = this.jobOf(step);
      const { shapes = [], settings = {} } = step;
      if (error) tell(canRunAgain(this.jobOf(step)) ? STOPPED : error, { isFailure: true });
      this.history.amend({ steps: this.steps.slice(0, lost), shapes, settings });
    }
    this.#follow(this.steps.map((step) => this.jobOf(step)).find((job) => job && !hasEnded(job)));
    this.save();
    this.dispatchEvent(new Event("changed"));
  }

  #follow(job) {
    if (this.#events?.job === job?.id) return;
    this.close();
    if (!job) return;
    this.#events = Object.assign(new EventSource(`api/jobs/${job.id}/events`), { job: job.id });
    this.#events.onmessage = ({ data }) => {
      this.note(JSON.parse(data));
      this.update();
    };
  }

  close() {
    this.#events?.close();
    this.#events = null;
  }

  /** Wait until something is true of the chain. */
  async until(isReady) {
    while (!isReady())
      await new Promise((resolve) => this.addEventListener("changed", resolve, { once: true }));
  }

  save() {
    const work = { steps: this.made, shots: this.shots.map(({ id }) => id) };
    if (JSON.stringify(work) !== this.#saved) {
      this.#saved = JSON.stringify(work);
      this.#saving = this.#saving
        .then(() => request("PUT", `page/pictures/${this.picture.id}/work`, work))
        .catch(() => (this.#saved = null)); // the next change tries again
    }
    return this.#saving;
  }

  /** Return the steps with their results fixed, wherever a new one would depend on them. */
  settledUnder(box) {
    const overlaps = (other) =>
      !box ||
      (other.x < box.x + box.width &&
        box.x < other.x + other.width &&
        other.y < box.y + box.height &&
        box.y < other.y + other.height);
    return this.steps.map((step) => {
      const result = this.resultOf(step);
      const isNeeded = changesAll(this.jobOf(step)) || overlaps(result.box);
      return isNeeded ? { ...step, result: result.id } : step;
    });
  }

  /** Make a result of any job on this picture a step. Later ones stay, if they do not rest on it. */
  use(job, result) {
    this.note(job);
    const { steps } = this;
    const at = job.below.length;
    const isOnThese = job.below.every((step, number) => step.job === steps[number]?.job);
    const rest = steps.slice(at).map((step) => this.jobOf(step));
    const isSameMark = JSON.stringify(rest[0]?.mask_box) === JSON.stringify(job.mask_box);
    const later = isOnThese && isSameMark && !rest.some(changesAll) ? steps.slice(at + 1) : [];
    const step = { ...(isOnThese && isSameMark && steps[at]), job: job.id, result };
    const marks = changesAll(job) ? { shapes: [], settings: {} } : {};
    this.history.push({
      steps: [...(isOnThese ? steps.slice(0, at) : job.below), step, ...later],
      ...marks,
    });
  }

  /** Lay the results over the photo. This returns once they are on the screen. */
  show() {
    const { made, picture } = this;
    const last = this.jobOf(made.at(-1));
    const count = made.findLastIndex((step) => changesAll(this.jobOf(step))) + 1;
    const layers = made.slice(count).map((step) => ({
      address: `api/jobs/${step.job}/results/${step.result}/layer`,
      box: this.resultOf(step).box,
    }));
    showOriginal(viewOf(picture, []), last ? placeOfOriginal(last) : picture);
    return showLayers({ address: viewOf(picture, made.slice(0, count)), box: this.size }, layers);
  }
}
