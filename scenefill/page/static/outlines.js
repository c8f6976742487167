// Outlines over the photo, each of which removes what it holds when it is clicked.

import { element } from "./dom.js";
import { stage } from "./stage.js";

/** Add a layer to the stage, and return the element that holds its outlines. */
export function outlineLayer(id) {
  const outlines = element("svg", { width: 1, height: 1 });
  const sheet = element("div", { class: "sheet" }, outlines);
  stage.node.append(element("div", { id, class: "outlines", "data-for": "mark" }, sheet));
  return outlines;
}

export const outlineToClick = (shapes, label, action) =>
  element("path", {
    d: shapes.map(({ points }) => `M${points.join(" ")}Z`).join(""),
    role: "button",
    tabindex: 0,
    "aria-label": label,
    onpointerdown: (event) => event.stopPropagation(),
    onclick: action,
    onkeydown: (event) => {
      if (event.key !== "Enter") return;
      event.stopPropagation();
      action();
    },
  });
