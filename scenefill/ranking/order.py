"""Ordering the drafts of all methods by their scores, and saying why the first is first."""

import math
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box
from scenefill.images.changes import Change
from scenefill.methods.table import METHODS, NO_METHOD
from scenefill.query.query import Query
from scenefill.query.results import Draft, Fill
from scenefill.query.run import Run
from scenefill.ranking.candidates import Candidates
from scenefill.ranking.scoring import Scored, distinct, score_all
from scenefill.ranking.signals import SAME_FILL, Measurement

_FAR_SCENE = 130.0  # a scene distance at which nothing is alike
_VISIBLE = 2 * SAME_FILL
_VIRTUES = {
    "seam": "its seam shows least",
    "ghost": "the hole's outline cannot be seen",
    "blur": "it is as sharp as its surroundings",
    "clutter": "it is no busier than its surroundings",
    "strangeness": "it is most like the rest of the photo",
    "corners": "its lines are least broken",
    "surprise": "it is laid out as the rest of the photo suggests",
    "dissent": "it agrees best with the other fills",
    "repetition": "it repeats no person or object",
    "novelty": "nothing in it looks out of place",
    "artifice": "it looks most like a photograph",
}


class Ranking(NamedTuple):
    query: Query
    results: list[Scored]  # best first
    reason: str  # why the first is first
    candidates: list[Scored]  # with those that were left out


def rank(run: Run, candidates: Candidates, remark: str) -> Ranking:
    """Return up to `run.top` visibly different completions, best first."""
    scored = score_all(run, candidates)
    if run.settings.adds("ranking"):
        ordered = distinct(scored)
        if not (run.settings.top or run.scenes):
            ordered = _best_of_each_method(ordered)
        best, reason = _mixed(ordered, run.top), _reason(ordered)
    else:  # they come in the paper's order, and with its terms
        best = [
            each._replace(terms=each.draft.scenes[0].terms._asdict()) for each in scored[: run.top]
        ]
        reason = "Its donor has the best sum of scene, context, texture and seam."
    if not any(each.is_convincing for each in best):
        reason += f" No result is likely to convince. {_advice(run)}"
    reason += f" Note: {remark}." if remark else ""
    return Ranking(run.query, _folded(best), reason, scored)


def _best_of_each_method(ordered: list[Scored]) -> list[Scored]:
    """Leave out a method's second way of filling from the photo itself."""
    best = {each.draft.method: each for each in reversed(ordered)}
    return [each for each in ordered if each.draft.donors or best[each.draft.method] is each]


def unchanged(query: Query) -> Ranking:
    """Return the photo itself as the one result of a query in which nothing was found to remove."""
    nothing = Change(
        Box(0, 0, 1, 1), np.zeros((1, 1), np.bool_), query.picture.colour[:1, :1].copy()
    )
    draft = Draft(NO_METHOD, (Fill(lambda: nothing, nothing),))
    results = [Scored(draft, {}, Measurement({}, np.empty(0), np.empty(0)), is_convincing=True)]
    return Ranking(
        query, results, "Nothing was found to remove, so the photo is unchanged.", results
    )


def _folded(results: list[Scored]) -> list[Scored]:
    """Leave on show the first, and the convincing ones that visibly differ from those before."""
    shown, others = results[:1], []
    for each in results[1:]:
        is_new = all(each.measured.distance_to(other.measured) > _VISIBLE for other in shown)
        others.append(each._replace(is_folded=not (each.is_convincing and is_new)))
        shown += [] if others[-1].is_folded else [each]
    return results[:1] + others


def _advice(run: Run) -> str:
    if run.query.is_ringed:
        return (
            "People or other things stand all around the hole, so the photo hardly shows what is "
            "behind it. Remove its neighbours too, or add another shot of this place."
        )
    more = "more photos of such scenes" if run.scenes else "a collection of such scenes"
    return f"Another shot of this place would help most, and then a smaller hole or {more}."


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
    if "unlike" in first.terms and first.terms["unlike"] <= np.median(
        [c.terms["unlike"] for c in ordered]
    ):
        return "It is like the one that you liked, and joins well."
    method = METHODS[first.draft.method]
    origin = f"It comes from {method.origin}"
    if not others:
        return f"{origin}."
    rivals = [each.terms for each in others if "no finalist" not in each.terms] or [first.terms]
    names = [name for name in _VIRTUES if all(name in each for each in (first.terms, *rivals))]
    leads = {name: np.mean([each[name] for each in rivals]) - first.terms[name] for name in names}
    virtues = [
        _VIRTUES[name] for name in sorted(leads, key=lambda n: -leads[n])[:2] if leads[name] > 0
    ]
    reason = f"{origin}. {', and '.join(virtues).capitalize()}." if virtues else f"{origin}."
    drafts = [each.draft for each in others if each.draft.donors]
    nearest = min((each.scenes[0].distance if each.scenes else 0 for each in drafts), default=0)
    if not first.draft.donors and nearest > _FAR_SCENE:
        return f"{reason} The collection has nothing close."
    return reason


def _about_other_shots(draft: Draft) -> str:
    count = len({donor.source for donor in draft.donors})
    percent = math.floor(100 * sum(shot.share for shot in draft.shots) + 1e-6)
    shots = "another shot" if count == 1 else f"{count} other shots"
    reason = f"All of the hole comes from {shots} of the same place."
    if percent < 100:
        reason = (
            f"{percent}% of the hole comes from {shots} of the same place, "
            "and the rest is filled from the photo itself."
        )
    if any(shot.lacks_colour for shot in draft.shots):
        reason += " That shot has no colour, so its colours are guessed from the photo."
    fits = zip(draft.donors, draft.shots, strict=True)
    if reduced := [donor.source for donor, fit in fits if fit.is_reduced]:
        reason += (
            f" The original of {reduced[0]} is gone, changed or on the web, "
            "so its reduced copy was used."
        )
    return reason
