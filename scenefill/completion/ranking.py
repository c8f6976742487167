"""Ordering the drafts of all methods by their scores, and saying why the first is first."""

import math
from collections.abc import Sequence

import numpy as np

from scenefill.completion.measurements import SAME_FILL, Features, measure
from scenefill.completion.model import FAR_SCENE, terms_of
from scenefill.completion.results import Draft, Ranking, Scored
from scenefill.completion.run import Run
from scenefill.scene.scoring import Terms

_PLAIN_BONUS = -0.1
_VIRTUES = {
    "seam": "its seam shows least",
    "blur": "it is as sharp as its surroundings",
    "clutter": "it is no busier than its surroundings",
    "strangeness": "it is most like the rest of the photo",
    "dissent": "it agrees best with the other fills",
}


def rank(run: Run, drafts: Sequence[Draft], remark: str) -> Ranking:
    """Return up to `run.top` visibly different completions, best first."""
    if run.settings.adds("ranking"):
        measured = measure(run.query, drafts, run.workers)
        scored = [Scored(d, terms_of(f), f) for d, f in zip(drafts, measured, strict=True)]
        ordered = _distinct(scored, measured)
        best, reason = _mixed(ordered, run.top), _reason(ordered)
    else:  # they come in the paper's order
        scored = [Scored(d, {t: d.donors[0].match[t] for t in Terms._fields}) for d in drafts]
        best = scored[: run.top]
        reason = "Its donor has the best sum of scene, context, texture and seam."
    return Ranking(run.query, best, f"{reason} Note: {remark}." if remark else reason, scored)


def _distinct(scored: Sequence[Scored], measured: Sequence[Features]) -> list[Scored]:
    """Put the best first, and leave out each that looks the same as a better one."""
    kept: list[int] = []
    for index in np.argsort([each.score for each in scored], kind="stable"):
        if not any(measured[index].distance_to(measured[other]) < SAME_FILL for other in kept):
            kept.append(index)
    return [scored[index] for index in kept]


def _mixed(ordered: list[Scored], count: int) -> list[Scored]:
    """Take the best, but leave room for one from the photo itself and one from a donor."""
    best = ordered[:count]
    kinds = {bool(each.draft.donors) for each in best}
    other = next((each for each in ordered[count:] if bool(each.draft.donors) not in kinds), None)
    return [*best[:-1], other] if other and count > 1 else best


def _reason(ordered: list[Scored]) -> str:
    first, *others = ordered
    if "same place" in first.terms:
        return _about_other_shots(first.draft)
    if first.terms.get("new scene", 0) < _PLAIN_BONUS:
        return "The hole is too deep for the photo's own texture, and this scene is close."
    if "unlike" in first.terms and first.terms["unlike"] <= np.median(
        [c.terms["unlike"] for c in ordered]
    ):
        return "It is like the one that you liked, and joins well."
    is_own = not first.draft.donors
    origin = "It comes from the photo itself" if is_own else "It comes from a similar scene"
    if not others:
        return f"{origin}."
    leads = {
        name: np.mean([c.terms[name] for c in others]) - first.terms[name] for name in _VIRTUES
    }
    virtues = [
        _VIRTUES[name] for name in sorted(leads, key=lambda n: -leads[n])[:2] if leads[name] > 0
    ]
    reason = f"{origin}. {', and '.join(virtues).capitalize()}." if virtues else f"{origin}."
    donors = [donor for each in others for donor in each.draft.donors[:1]]
    nearest = min((d.match.get("distance", 0) for d in donors), default=0)
    if is_own and nearest > FAR_SCENE:
        return f"{reason} The collection has nothing close."
    return reason


def _about_other_shots(draft: Draft) -> str:
    count = len({donor.source for donor in draft.donors})
    percent = math.floor(100 * sum(donor.match["share"] for donor in draft.donors) + 1e-6)
    shots = "another shot" if count == 1 else f"{count} other shots"
    reason = f"All of the hole comes from {shots} of the same place."
    if percent < 100:
        reason = (
            f"{percent}% of the hole comes from {shots} of the same place, "
            "and the rest is filled from the photo itself."
        )
    if reduced := [donor.source for donor in draft.donors if donor.match["reduced"]]:
        reason += (
            f" The original of {reduced[0]} is gone, changed or on the web, "
            "so its reduced copy was used."
        )
    return reason
