// The empty page: the examples, and earlier work.

import { addressOf, goTo } from "./address.js";
import { viewOf } from "./chain.js";
import { $, all, counted, element } from "./dom.js";
import { keepInFilmstrip } from "./filmstrip.js";
import { History } from "./history.js";
import { reporting } from "./messages.js";
import { upload } from "./opening.js";
import { ask, request } from "./server.js";

export async function showStart() {
  const works = await ask("GET", "page/recent");
  $("#recent").hidden = !works.length;
  $("#recent .tiles").replaceChildren(...works.map(tileOf));
}

/** A work is a picture, and its newest job if it has one. It has `steps` unless a program submitted it. */
function tileOf({ id, picture, steps, state, results, picked, created }) {
  const result = steps ? steps.at(-1) : { job: id, result: picked ?? results[0] };
  const src =
    result?.result === undefined
      ? viewOf(picture, [])(320)
      : `api/jobs/${result.job}/results/${result.result}/close-up`;
  const outcome = state === "done" ? counted(results.length, "result") : state;
  const when = new Date(created).toLocaleString([], {
    month: "short",
    day: "numeric",
    hour: "numeric",
    minute: "numeric",
  });
  const words = [
    element("span", { class: "line" }, picture.name),
    element(
      "span",
      { class: "line quiet small" },
      `${when} · ${steps ? counted(steps.length, "edit") : outcome}`,
    ),
  ];
  const remove = reporting(async () => {
    if ((steps?.length || picked) && !confirm(`Delete your work on ${picture.name}?`)) return;
    await request("DELETE", `page/pictures/${picture.id}`);
    new History(picture.id).forget();
    keepInFilmstrip(await ask("GET", "api/pictures"));
    await showStart();
  });
  return element(
    "div",
    { class: "tile" },
    element(
      "a",
      { href: addressOf(steps ? { picture: picture.id } : { job: id }) },
      element("img", { src, alt: "", loading: "lazy" }),
      element("div", {}, ...words),
    ),
    element(
      "button",
      {
        class: "square",
        "aria-label": `Delete this work on ${picture.name}`,
        title: "Delete",
        onclick: remove,
      },
      $("#dismiss svg").cloneNode(true),
    ),
  );
}

async function openExample({ example, name, hole }) {
  const picture = await upload(
    new File([await (await request("GET", `page/examples/${example}`)).blob()], name),
  );
  const history = new History(picture.id);
  history.recall();
  if (!history.shapes.length && hole !== "[]")
    history.push({
      shapes: JSON.parse(hole).map((points) => ({ kind: "area", layer: "hole", points })),
    });
  goTo({ picture: picture.id });
}

for (const tile of all("[data-example]")) tile.onclick = reporting(() => openExample(tile.dataset));
