// Where one result came from, and how it scored.

import { $, element, outline } from "./dom.js";

const METHODS = {
  ...JSON.parse(document.body.dataset.methods),
  retarget: "The photo in its new shape",
  reshuffle: "The photo, rearranged",
};
const TERMS = {
  seam: "How much the join shows",
  ghost: "The hole’s outline can be seen",
  blur: "Less detail than its surroundings",
  clutter: "Busier than its surroundings",
  strangeness: "Unlike anything else in the photo",
  dissent: "Unlike the other fills",
  perspective: "Copied from another height",
  repetition: "Repeats a person or an object",
  cut: "May cut a neighbour off",
  donor: "How far the donor’s scene is from this one",
  novelty: "Something in it looks out of place",
  things: "Looks like a person, vehicle or animal",
  artifice: "Looks less like a photograph",
  "no finalist": "Too far behind for a closer look",
  lettering: "May hold a stranger’s lettering or frame",
  stranger: "May hold a stranger, an animal or a vehicle",
  "same place": "A verified second shot",
  unlike: "Unlike the result that you liked",
  // Only results that an earlier release stored have the rest.
  texture: "A texture unlike its surroundings",
  method: "How well its method usually does",
  loss: "Replaces good pixels",
  likeness: "How far the donor’s scene is from this one",
  challenger: "Must beat the photo’s first fills",
  "new scene": "A close scene for a deep hole",
};
const NEGLIGIBLE = 0.005;

const ON_WINDOWS = /^([a-z]:|\\)\\/i;
export const fileNameOf = (source) => source.split(ON_WINDOWS.test(source) ? /[/\\]/ : "/").at(-1);

export const originOf = ({ method }) => METHODS[method] ?? method;

export function creditOf({ source, author, licence, page }, { isBrief } = {}) {
  const isLink = /^https?:\/\//.test(page);
  const words = [author, licence, !isLink && page].filter(Boolean).join(" · ");
  return element(
    "div",
    { class: "small" },
    element("span", { class: "line", title: source }, fileNameOf(source)),
    element(
      "span",
      { class: "quiet" },
      words ? `${words} ` : !page && !isBrief && "No credit is recorded",
    ),
    isLink && element("a", { href: page, target: "_blank", rel: "noreferrer" }, "Source page"),
  );
}

export function showDetails(result, addressOf) {
  $("#details").classList.toggle("empty", !result);
  if (!result) return;
  const heading = () => element("h2", {}, originOf(result));
  const donors = result.donors.map((donor, part) => {
    const picture = element("img", {
      src: addressOf(result, `donors/${part}`),
      alt: "The other photo, with what was used outlined",
    });
    const used = outline(donor.used, { viewBox: "0 0 1000 1000", preserveAspectRatio: "none" });
    const words = element(
      "div",
      {},
      heading(),
      donor.placement.mirrored && element("p", { class: "quiet small" }, "Mirrored"),
      creditOf(donor),
    );
    return element("div", { class: "origin" }, element("figure", {}, picture, used), words);
  });
  const own = element(
    "div",
    { class: "origin" },
    element(
      "div",
      {},
      heading(),
      element("p", { class: "quiet small" }, "No other photo’s pixels were used."),
    ),
  );
  $("#origin").replaceChildren(...(donors.length ? donors : [own]));
  $("#method").textContent = `Method: ${result.method}`;
  $("#terms").replaceChildren(...termsOf(result));
}

function termsOf({ score, terms }) {
  if (score === null) return [];
  const large = Object.entries(terms).filter(([, value]) => Math.abs(value) >= NEGLIGIBLE);
  const most = Math.max(0.5, ...large.map(([, value]) => Math.abs(value)));
  const rows = large
    .sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]))
    .map(([name, value]) => [
      element("dt", { title: TERMS[name] ?? "" }, name),
      element(
        "dd",
        {},
        element("i", {
          class: value < 0 ? "bonus" : "",
          style: { width: `${(100 * Math.abs(value)) / most}%` },
        }),
      ),
      element("dd", {}, value.toFixed(2)),
    ]);
  const total = element("dt", { class: "total", title: "Lower is better" }, "Score");
  return [
    total,
    element("dd"),
    element("dd", { class: "total" }, score.toFixed(2)),
    ...rows.flat(),
  ];
}
