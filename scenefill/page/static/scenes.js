// The nearest scenes around the query, after figure 3 of Hays and Efros (2007).

import { goTo } from "./address.js";
import { fileNameOf } from "./details.js";
import { $, counted, element } from "./dom.js";
import { reporting } from "./messages.js";
import { startOf } from "./results.js";
import { ask } from "./server.js";

const TILE = 88; // px across, about
const QUERY_SIDE = 4; // tiles

export async function showScenes(job) {
  const scenes = await ask("GET", `api/jobs/${job.id}/scenes`);
  const across = Math.min(
    innerWidth / (innerWidth < 760 ? 0.7 * TILE : TILE),
    Math.sqrt(2.2 * scenes.length),
  );
  const columns = Math.max(2 * Math.round(across / 2), QUERY_SIDE + 2);
  const rows = Math.max(Math.ceil((scenes.length + QUERY_SIDE ** 2) / columns), QUERY_SIDE);
  const inSight = Math.floor((innerHeight - 100) / ((0.75 * innerWidth) / columns));
  const top = Math.max(Math.floor((Math.min(rows, inSight) - QUERY_SIDE) / 2), 0);
  const left = (columns - QUERY_SIDE) / 2;
  const places = nearestFirst(rows, columns, top, left);
  const caption = `The ${counted(scenes.length, "nearest scene")}, nearest in the middle. Click one to fill from it. Those that gave a result are framed.`;
  const tiles = scenes.map((scene, number) => tileOf(job, scene, number, places[number]));
  $("#mosaic").style.setProperty("--columns", columns);
  $("#mosaic").replaceChildren(
    queryOf(job, `${top + 1} / ${left + 1} / span ${QUERY_SIDE} / span ${QUERY_SIDE}`),
    ...tiles,
  );
  $("#mosaic").onpointerleave = () => ($("#scene-caption").textContent = caption);
  $("#scene-caption").textContent = caption;
}

function nearestFirst(rows, columns, top, left) {
  const half = (QUERY_SIDE - 1) / 2;
  const cells = Array.from({ length: rows * columns }, (_, cell) => {
    const [row, column] = [Math.floor(cell / columns), cell % columns];
    return { area: `${row + 1} / ${column + 1}`, away: [row - top - half, column - left - half] };
  });
  return cells
    .filter(({ away }) => Math.max(...away.map(Math.abs)) > half)
    .sort((a, b) => Math.hypot(...a.away) - Math.hypot(...b.away))
    .map(({ area }) => area);
}

function queryOf(job, gridArea) {
  const { results, canvas } = job;
  const own = results.find(({ donors }) => !donors.length) ?? results[0];
  const photo = element("image", {
    href: startOf(job).address(2048),
    ...startOf(job).box,
  });
  const shown = {
    viewBox: `0 0 ${canvas.width} ${canvas.height}`,
    role: "img",
    "aria-label": "Your photo, with its hole",
  };
  const hole = element("path", { d: own?.seam ?? "", "fill-rule": "evenodd" });
  return element(
    "div",
    { class: "query", style: { gridArea } },
    element("svg", shown, photo, hole),
  );
}

function tileOf(job, scene, number, gridArea) {
  const result = job.results.find(({ donors }) => donors.some(({ id }) => id === scene.id));
  const words = [`${number + 1}. ${fileNameOf(scene.source)}`, scene.author, scene.licence];
  const text = [...words, scene.mirrored && "mirrored"].filter(Boolean).join(" · ");
  const describe = () => ($("#scene-caption").textContent = text);
  const open = reporting(async () => {
    if (result) return goTo({ job: job.id, result: result.id });
    goTo({ job: (await ask("POST", `api/jobs/${job.id}/refine`, { scene: scene.id })).id });
  });
  const picture = element("img", {
    src: `api/jobs/${job.id}/scenes/${number}`,
    alt: text,
    loading: "lazy",
    class: scene.mirrored ? "mirrored" : "",
    onerror: () => picture.remove(),
  });
  const handlers = {
    onpointerenter: describe,
    onfocus: describe,
    onclick: open,
    onkeydown: ({ key }) => key === "Enter" && open(),
  };
  return element(
    "div",
    { tabindex: 0, role: "button", class: result ? "used" : "", style: { gridArea }, ...handlers },
    picture,
  );
}
