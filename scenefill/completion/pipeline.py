"""One query from end to end: run the methods that were asked for, and rank what they give."""

from functools import partial
from itertools import tee

from scenefill.completion.from_photo import TWINS, Attempt, start_own_fills
from scenefill.completion.ranking import in_paper_order, rank
from scenefill.completion.results import Draft, Ranking
from scenefill.completion.run import Run
from scenefill.defaults import DONOR_METHODS
from scenefill.errors import ScenefillError

_COLLAR_METHOD = ("patchmatch",)
_OWN_FILLS_BESIDE_SCENES = 7  # at most
_OWN_PIXELS = 250_000  # of all those fills together, which bounds their time


def complete_query(run: Run) -> Ranking:
    """Return up to `run.top` completions."""
    drafts, remark = drafts_for(run)
    if not drafts:
        cause = remark or "no other photo fits around this hole"
        raise ScenefillError(f"{run.query.name}: {cause}; try --method auto")
    with run.stage("rank"):
        ranking = rank(run, drafts) if run.recipe.judge else in_paper_order(run, drafts)
    return Ranking(ranking.completions, f"{ranking.reason} Note: {remark}.") if remark else ranking


def expected_results(run: Run) -> int:
    """Return how many completions there will be, unless some turn out alike or are refused."""
    if run.scenes and run.settings.method != "same-place":
        return min(run.top, len(run.scenes.matches) + _OWN_FILLS_BESIDE_SCENES)
    own = sum(len(attempt.methods) for attempt in _attempts(run))
    return min(run.top, max(own + len(run.query.donors), 1))


def drafts_for(run: Run) -> tuple[list[Draft], str]:
    """Return what every method gives, and a remark on any donors that were turned down."""
    own = start_own_fills(run, _attempts(run))
    is_shown = run.settings.method not in DONOR_METHODS
    own, first = tee(run.watcher.follow(own) if is_shown else own)
    drafts: list[Draft] = []
    remark = ""
    if run.scenes or run.query.donors:
        # This loads Arrow, which a fill from the photo alone should not wait for.
        from scenefill.completion.from_donors import donor_drafts

        drafts, remark = donor_drafts(run, partial(next, first))
    if not is_shown:
        return drafts, remark
    with run.stage("own fills"):
        return drafts + list(own), remark


def _attempts(run: Run) -> list[Attempt]:
    """Return the single-image fills to make. Each costs time, so more come only on request."""
    method = run.settings.method
    if method in DONOR_METHODS:
        return [Attempt(_COLLAR_METHOD, 0)] if method == "scene" and run.recipe.collar else []
    in_turn = (_COLLAR_METHOD, TWINS) if method == "auto" else ((method,),)
    if run.liked and method == "auto":
        in_turn = (_COLLAR_METHOD,)  # the one that can start from a given layout
    count = run.settings.top or 1
    if run.scenes:
        count = min(run.top, _OWN_FILLS_BESIDE_SCENES, _OWN_PIXELS // int(run.query.hole.sum()))
    attempts: list[Attempt] = []
    while len(attempts) < len(in_turn) or sum(len(each.methods) for each in attempts) < count:
        variant, turn = divmod(len(attempts), len(in_turn))
        attempts.append(Attempt(in_turn[turn], variant))
    return attempts
