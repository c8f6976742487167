"""Putting the drafts of all methods on one scale, and saying why the first is first."""

from collections.abc import Sequence

import cv2
import numpy as np

from scenefill.completion.from_photo import TWINS
from scenefill.completion.judging import Evidence, Judge
from scenefill.completion.priors import FAR_SCENE, need_of, priors_for
from scenefill.completion.results import Completion, Draft, Ranking, draft_of
from scenefill.completion.run import Run
from scenefill.completion.workers import map_in_batches
from scenefill.images.changes import Change
from scenefill.scene.scoring import Terms

# Fitted by benchmarks/fit_ranking.py.
WEIGHTS = {"seam": 0.25, "blur": 0.23, "clutter": 0.28, "strangeness": 0.20, "dissent": 0.10}
_SAME_FILL = 2.0  # levels, root mean square: two fills this close are one choice
_UNLIKE = 0.1  # for each level by which a fill differs from one that was liked
_DRAFTS_A_TASK = 4
_PLAIN_BONUS = -0.1
_VIRTUES = {
    "seam": "its seam shows least",
    "blur": "it is as sharp as its surroundings",
    "clutter": "it is no busier than its surroundings",
    "strangeness": "it is most like the rest of the photo",
    "dissent": "it agrees best with the other fills",
}


def rank(run: Run, drafts: Sequence[Draft]) -> Ranking:
    """Return up to `run.top` visibly different completions, best first."""
    judge = Judge(run.working)
    evidence = evidence_for(run, judge, drafts)
    own = [each for draft, each in zip(drafts, evidence, strict=True) if draft.is_basic]
    need = need_of(run.working.hole, judge.variety, own)
    liked = run.liked and judge([run.liked.sketch])
    completions = []
    for draft, each, signs in zip(drafts, evidence, signs_of(drafts, evidence), strict=True):
        terms = _weighted(signs) | priors_for(draft, need, each)
        terms |= {"unlike": _UNLIKE * _gap(each, liked)} if liked else {}
        completions.append(Completion(run.query, draft, terms))
    kept: list[int] = []
    for index in np.argsort([completion.score for completion in completions], kind="stable"):
        if not any(_gap(evidence[index], evidence[other]) < _SAME_FILL for other in kept):
            kept.append(index)
    ordered = [completions[index] for index in kept]
    return Ranking(_mixed(ordered, run.top), _reason(ordered))


def in_paper_order(run: Run, drafts: Sequence[Draft]) -> Ranking:
    completions = []
    for draft in drafts[: run.top]:
        terms = draft.fills[0].donor.match if draft.fills[0].donor else {}
        completions.append(
            Completion(run.query, draft, {name: terms[name] for name in Terms._fields})
        )
    return Ranking(completions, "Its donor has the best sum of scene, context, texture and seam.")


def evidence_for(run: Run, judge: Judge, drafts: Sequence[Draft]) -> list[Evidence]:
    sketches = [[fill.sketch for fill in draft.fills] for draft in drafts]
    return list(map_in_batches(run.workers, _judge_all, judge, sketches, _DRAFTS_A_TASK))


def _judge_all(judge: Judge, sketches: Sequence[list[Change]]) -> list[Evidence]:
    return [judge(changes) for changes in sketches]


def signs_of(drafts: Sequence[Draft], evidence: Sequence[Evidence]) -> list[dict[str, float]]:
    """Add to the judge's signs how far each fill is from the first fills of the photo's own.

    The twins are nearly one fill, so together they have one say.
    """
    says = [draft.is_basic * (0.5 if draft.method in TWINS else 1) for draft in drafts]
    says = says if any(says) else [1] * len(drafts)
    panel = [(each, say) for each, say in zip(evidence, says, strict=True) if say]
    gaps = np.array([sum(say * _gap(one, other) for other, say in panel) for one in evidence])
    gaps /= sum(says)
    dissent = gaps / (gaps.min() + _SAME_FILL)
    return [
        each.signs._asdict() | {"dissent": float(d)}
        for each, d in zip(evidence, dissent, strict=True)
    ]


def _gap(first: Evidence, second: Evidence) -> float:
    return float(cv2.norm(first.likeness, second.likeness) / np.sqrt(len(first.likeness)))


def _weighted(signs: dict[str, float]) -> dict[str, float]:
    return {name: WEIGHTS[name] * sign for name, sign in signs.items()}


def _mixed(ordered: list[Completion], count: int) -> list[Completion]:
    """Take the best, but leave room for one from the photo itself and one from a donor."""
    best = ordered[:count]
    kinds = {completion.source is None for completion in best}
    other = next((c for c in ordered[count:] if (c.source is None) not in kinds), None)
    return [*best[:-1], other] if other and count > 1 else best


def _reason(ordered: list[Completion]) -> str:
    first, *others = ordered
    if first.method == "same-place":
        return "Another photo shows the same place, so this is the true background."
    if first.terms.get("new scene", 0) < _PLAIN_BONUS:
        return "The hole is too deep for the photo's own texture, and this scene is close."
    if "unlike" in first.terms and first.terms["unlike"] <= np.median(
        [c.terms["unlike"] for c in ordered]
    ):
        return "It is like the one that you liked, and joins well."
    origin = "It comes from a similar scene" if first.source else "It comes from the photo itself"
    if not others:
        return f"{origin}."
    leads = {
        name: np.mean([c.terms[name] for c in others]) - first.terms[name] for name in _VIRTUES
    }
    virtues = [
        _VIRTUES[name] for name in sorted(leads, key=lambda n: -leads[n])[:2] if leads[name] > 0
    ]
    reason = f"{origin}. {', and '.join(virtues).capitalize()}." if virtues else f"{origin}."
    donors = [draft_of(c).fills[0].donor for c in others]
    nearest = min((d.match.get("distance", 0) for d in donors if d), default=0)
    if first.source is None and nearest > FAR_SCENE:
        return f"{reason} The collection has nothing close."
    return reason
