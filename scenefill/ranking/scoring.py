"""Scoring the drafts: all by their signals, and the best few again after a closer look."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from scenefill.images.resizing import resize_mask
from scenefill.methods.retouching import retouched
from scenefill.methods.table import AUTO
from scenefill.query.results import DonorRecord, Draft, SceneFit
from scenefill.query.run import Run
from scenefill.ranking.candidates import Candidates
from scenefill.ranking.closer_look import Inspector, Look
from scenefill.ranking.model import fixed_terms, is_convincing, is_passed_over, probe, terms_of
from scenefill.ranking.signals import SAME_FILL, Measurement, Signals, origin_of, signals_of

_FINALISTS, _DONORS = 8, 2  # in all, and with a donor at least
_HOPELESS = 1.2  # a closer look seldom makes up for being so far behind
_RETOUCHED = 0.4  # of the hole
_MARGIN = 0.05  # of a score: a smaller difference is chance


class Scored(NamedTuple):
    draft: Draft
    terms: Signals
    measured: Measurement  # with all the signals that the terms were made from
    is_convincing: bool = False
    look: Look | None = None
    is_folded: bool = False  # a page shows it only on request

    @property
    def score(self) -> float:
        return sum(self.terms.values())

    @property
    def donors(self) -> list[DonorRecord]:
        """The draft's donors. A single scene answers for any lettering that is seen in the fill."""
        match self.draft.donors:
            case [DonorRecord(fit=SceneFit() as fit) as donor] if "lettering" in self.terms:
                return [replace(donor, fit=fit._replace(has_lettering=True))]
        return self.draft.donors


def score_all(run: Run, candidates: Candidates) -> list[Scored]:
    query, drafts, liked = run.query, candidates.drafts, candidates.liked()

    def judged(draft: Draft, measured: Measurement, look: Look | None = None) -> Scored:
        terms = terms_of(measured.signals, look)
        terms |= fixed_terms(draft, look, measured.distance_to(liked) if liked else None)
        verdict = is_convincing(query, draft, measured.signals, look)
        return Scored(draft, terms, measured, verdict, look)

    def looked_at(some: Sequence[Scored]) -> list[Scored]:
        looks = run.workers.map(Inspector.__call__, inspector, [e.draft.previews for e in some])
        return [judged(e.draft, e.measured, look) for e, look in zip(some, looks, strict=True)]

    alone = candidates.measurements()
    scored = [
        judged(draft, measured._replace(signals=signals))
        for draft, measured, signals in zip(
            drafts, alone, signals_of(query, drafts, alone), strict=True
        )
    ]
    if query.lack or not run.settings.adds("ranking"):
        return scored
    inspector = Inspector(query.working, probe())
    finalists = looked_at(_finalists(run, distinct(scored)))
    rest = [each for each in scored if all(each.draft is not f.draft for f in finalists)]

    # The worst places of the best fill are filled once more, and that is kept if it looks better.
    finalists.sort(key=lambda each: each.score)
    best = finalists[0]
    if run.settings.method == AUTO and best.look and not best.draft.donors:
        worst = resize_mask(inspector.worst_of(best.look, _RETOUCHED), query.hole.shape)
        tries = []
        for draft in retouched(run, best.draft, worst):
            measured = candidates.measure(draft)
            signals = best.measured.signals | measured.signals | origin_of(query, draft)
            tries.append(Scored(draft, {}, measured._replace(signals=signals)))
        better = [each for each in looked_at(tries) if each.score < best.score - _MARGIN]
        finalists[0] = min(better, key=lambda each: each.score, default=best)

    # The rest keep their order, behind every finalist that was not passed over.
    last = max((e.score for e in finalists if not is_passed_over(e.terms)), default=-math.inf)
    gap = {"no finalist": max(last + _MARGIN - min((e.score for e in rest), default=0), 0)}
    return finalists + [each._replace(terms=each.terms | gap) for each in rest]


def distinct(scored: Sequence[Scored]) -> list[Scored]:
    """Put the best first, and leave out each that looks the same as a better one."""
    kept: list[Scored] = []
    for each in sorted(scored, key=lambda each: each.score):
        if not any(each.measured.distance_to(other.measured) < SAME_FILL for other in kept):
            kept.append(each)
    return kept


def _finalists(run: Run, ordered: list[Scored]) -> list[Scored]:
    """The signals favour some methods, so each one's best gets in anyway, and a few donors do."""
    allowed = [each for each in ordered if not is_passed_over(each.terms)] or ordered
    own = {each.draft.method: each for each in reversed(allowed) if not each.draft.donors}
    sure = [allowed[0], *[each for each in allowed if each.draft.donors][:_DONORS], *own.values()]
    finalists = list({id(each): each for each in (*sure, *allowed)}.values())
    if not run.wants_only_the_best:
        return finalists[:_FINALISTS]
    # Scenes that were not tried keep their places, so that the same fills compete as with them.
    untried = _DONORS if run.scenes and not any(each.draft.donors for each in ordered) else 0
    limit = allowed[0].score + _HOPELESS  # but not for a scene, of which the signals say less
    return [e for e in finalists[: _FINALISTS - untried] if e.draft.donors or e.score < limit]
