"""Reads a pair under every set of assumptions, and reports the model that the readings back."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import hypot

import numpy as np

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...evidence.odds import ERROR_MARGIN, is_decisive
from ...evidence.smc.campaign import Campaign
from ...evidence.smc.refinement import advance
from ...runtime.progress import Workers
from ..contest import Contest
from ..linear.family import UNIT_FREE
from ..problem import evenly
from ..protocol import Weighing
from ..readings import (
    CLEAR_MARGIN,
    CURVE,
    HIDDEN_CLASS,
    LOG_CURVE,
    Reading,
    consensus,
    consensus_error,
    is_straight,
    strength,
    voters,
)
from ..scales import Warp
from ..settings import Settings
from . import factors
from .independence import independence_reading
from .least_squares import looks_straight
from .model import CurvedStructure, Widths, has_hidden_class
from .problem import CurvedProblem
from .ranks import gaussian_copula, rank_reading

# A first look at each model, as a share of a standard run.
_LINE_EFFORT, _CURVE_EFFORT = 0.25, 0.4
_SEARCHES, _SEARCH_EFFORT = 2, 0.6  # further runs of a curve that is to be reported
_HOPELESS = 12.0  # nats behind the best curve, which a first look at the line rarely falls short by
_DRAWS, _COMPARED_ROWS = 16, 2000
_CLOSE = 2.0  # nats within which a model may yet prove the best


def curved_problems(
    pair: Pair, settings: Settings, name: str, hidden: bool = False, widths: Widths | None = None
) -> list[CurvedProblem]:
    """Return both directions of the reading `CURVE` or `LOG_CURVE`, with hidden classes or not."""
    structure = CurvedStructure(
        settings.errors, settings.effects if hidden else "none", settings.nu
    )
    first, second = (Warp.unskewing(z) if name == LOG_CURVE else Warp() for z in pair.form.z.T)
    return [CurvedProblem(structure, pair, c, (first, second), widths or Widths()) for c in (0, 1)]


class Panel:
    """The models of the rows, which are a line and one or two curves, and the other readings."""

    def __init__(self, pair: Pair, settings: Settings, workers: Workers) -> None:
        self._pair, self._settings, self._workers = pair, settings, workers
        self._stream = settings.stream("fit")
        self._line = UNIT_FREE.contest(pair, settings, {}, self._stream)
        self._scales = {name: curved_problems(pair, settings, name) for name in (CURVE, LOG_CURVE)}
        if self._scales[LOG_CURVE][0].warps == (Warp(), Warp()):
            del self._scales[LOG_CURVE]
        self._curves = [Contest(name, both, self._stream) for name, both in self._scales.items()]
        self._readings: dict[str, Reading] = {}

    def weigh(self) -> Weighing:
        """Glance at every model, then refine whichever is to be reported, until that is settled."""
        self._first_look()
        refined: list[Contest] = []
        while contest := self._next_to_refine(refined):
            self._refine(contest)
            refined.append(contest)
        reported = self._reported()
        difference, error = reported.contrast()
        at_stake = is_decisive(difference, error)
        at_stake &= strength(self._readings.values(), difference) >= CLEAR_MARGIN
        if at_stake and reported is not self._line:
            self._read_hidden_class(reported.name)
        no_edge, gaussian = self._without_edge(reported, at_stake), self._gaussian(reported)
        return reported.weighing(
            tuple(self._readings.values()), no_edge, [gaussian] * 2, self._workers
        )

    def _first_look(self) -> None:
        line, workers = self._line, self._workers
        curve_jobs = [job for curve in self._curves for job in curve.jobs(_CURVE_EFFORT)]
        advance(line.jobs(_LINE_EFFORT) + curve_jobs, workers)
        to_beat = self._best_curve.best_log_evidence
        if line.best_log_evidence > to_beat - _HOPELESS:
            advance(line.jobs(1), workers)
        tasks: list[Callable[[], Reading]] = [contest.reading for contest in self._curves]
        [line_reading] = workers.map(Contest.reading, [line])
        if plain := self._plainly_straight(line_reading):
            self._curves, tasks = self._curves[:1], tasks[:1]
        else:
            tasks.append(partial(rank_reading, self._pair, self._stream))
        rows = [both[0].data["rows"] for both in self._scales.values()]
        straight = plain or is_straight(line.best_log_evidence, to_beat)
        tasks.append(partial(independence_reading, rows[:1] if straight else rows))
        found = [line_reading, *workers.map(lambda task: task(), tasks)]
        self._readings = {reading.name: reading for reading in found}

    def _next_to_refine(self, refined: list[Contest]) -> Contest | None:
        """Return the reported model, and then any that votes while the vote is close."""
        if (reported := self._reported()) not in refined:
            return reported
        readings = self._readings.values()
        size, error = abs(consensus(readings)), ERROR_MARGIN * consensus_error(readings)
        if min(size, abs(size - CLEAR_MARGIN)) > error:
            return None
        voting = {reading.name for reading in voters(readings)}
        models = self._line, *self._curves
        return next((m for m in models if m.name in voting and m not in refined), None)

    def _refine(self, contest: Contest) -> None:
        if contest is not self._line:  # only another search for modes can show a missed one
            for _ in range(_SEARCHES):
                advance(contest.jobs(_SEARCH_EFFORT), self._workers)
        # The verdict rests on the margin, so the error over rows sets the precision needed.
        tolerance, row_error = self._settings.tolerance, self._readings[contest.name].row_error
        contest.refine(tolerance, self._workers, floor=2 * tolerance * row_error)
        self._readings[contest.name] = contest.reading()

    def _plainly_straight(self, line: Reading) -> bool:
        """Tell whether the line is emphatic, in a direction with neither a bend nor uneven noise.

        A curve can still fit such a pair better, merely by its more flexible cause.
        """
        if abs(line.margin) < 2 * CLEAR_MARGIN:
            return False
        data = self._scales[CURVE][int(line.margin < 0)].data
        return looks_straight(
            data | {"rows": evenly(data["rows"], min(len(data["rows"]), _COMPARED_ROWS))}
        )

    @property
    def _best_curve(self) -> Contest:
        return max(self._curves, key=lambda curve: curve.best_log_evidence)

    def _reported(self) -> Contest:
        """Return the best-fitting model that sides with the readings' consensus, if any does.

        Where models disagree, a better fit is a poor guide to the direction: all may be wrong. But
        only the line's b allows for confounding, so a line that fits best yields only to a clear
        consensus.
        """
        side = consensus(self._readings.values())
        line_fits_best = self._line.best_log_evidence >= self._best_curve.best_log_evidence
        if line_fits_best and abs(side) < CLEAR_MARGIN:
            return self._line
        models = [self._line, *self._curves]
        return max(models, key=lambda m: (m.contrast()[0] * side > 0, m.best_log_evidence))

    def _read_hidden_class(self, name: str) -> None:
        problems = curved_problems(self._pair, self._settings, name, hidden=True)
        if has_hidden_class(problems[0].structure):
            [plain] = (curve for curve in self._curves if curve.name == name)
            contest = Contest(HIDDEN_CLASS, problems, self._stream)
            for own, other in zip(contest.sides, plain.sides, strict=True):
                own[0] = other[0]  # the cause's factor is the same
            advance([(contest.sides[cause][1], 1) for cause in contest.order], self._workers)
            self._readings[HIDDEN_CLASS] = contest.reading()

    def _without_edge(self, reported: Contest, at_stake: bool) -> Evidence:
        """Return the best Model 3: of the reported kind, or of every kind if a verdict is near.

        Independent columns are always among them.
        """
        line_matters = self._line.best_log_evidence > reported.best_log_evidence - _CLOSE
        straight = reported is self._line or (at_stake and line_matters)
        found = [self._margins(), *([self._line.without_edge(self._workers)] if straight else [])]
        curves = self._curves if at_stake else [] if straight else [reported]
        if curves and self._settings.effects != "none":
            found.append(self._common_cause(curves, reported, at_stake))
        return max(found, key=lambda evidence: evidence.log_evidence)

    def _common_cause(self, curves: list[Contest], reported: Contest, at_stake: bool) -> Evidence:
        """Return the curved Model 3's evidence, on the best of these curves' scales."""
        first, cause = self._pair.form.first, int(reported.contrast()[0] < 0)
        campaigns = {}
        for curve in curves:
            rows = self._scales[curve.name][first].data["rows"]
            target = factors.common_cause_target(rows, self._pair.row_weight)
            campaigns[curve] = Campaign(target, curve.stream.child("no edge"))

        def evidence(curve: Contest) -> Evidence:
            found = curve.in_units(campaigns[curve].evidence())
            excess = self._gain_on_cause(campaigns[curve], curve, cause)
            return replace(found, log_evidence=found.log_evidence - max(excess, 0))

        advance([(campaign, _CURVE_EFFORT) for campaign in campaigns.values()], self._workers)
        leader = max(curves, key=lambda curve: evidence(curve).log_evidence)
        if at_stake and abs(evidence(leader).log_evidence - reported.best_log_evidence) < _HOPELESS:
            advance([(campaigns[leader], _CURVE_EFFORT)], self._workers)
        return evidence(leader)

    def _gain_on_cause(self, no_edge: Campaign, curve: Contest, cause: int) -> float:
        """Return how much better Model 3 fits the cause's own distribution than the curve does.

        That says nothing about an edge, so Model 3 gets no credit for it.
        """
        data, own = self._scales[curve.name][cause].data, curve.sides[cause][0]
        rows = evenly(data["rows"], min(len(data["rows"]), _COMPARED_ROWS))
        rng, column = no_edge.stream.rng("margin"), cause ^ self._pair.form.first
        theirs = factors.common_cause_margin(no_edge.draw(_DRAWS, rng), rows[:, 0], column)
        ours = factors.compiled_cause().log_likelihood(own.draw(_DRAWS, rng), data | {"rows": rows})
        return float((theirs - ours).mean() * len(data["rows"]) * self._pair.row_weight)

    def _gaussian(self, reported: Contest) -> Evidence:
        """Return the evidence of a Gaussian pair, as it is or with each column distorted."""
        margins = self._margins()
        found = [replace(margins, log_evidence=margins.log_evidence + gaussian_copula(self._pair))]
        if reported is self._line:
            found += self._line.gaussian(self._workers)
        return max(found, key=lambda evidence: evidence.log_evidence)

    def _margins(self) -> Evidence:
        """Return the evidence of independent columns, each on the scale that suits it."""

        def margin(curve: Contest, column: int) -> tuple[float, float]:
            found, warp = (
                curve.sides[column][0].evidence(),
                self._scales[curve.name][0].warps[column],
            )
            log_slope = self._pair.row_weight * warp.log_slope(self._pair.form.z[:, column]).sum()
            return found.log_evidence + float(log_slope), found.mcse

        logs, errors = np.transpose(
            [max(margin(c, column) for c in self._curves) for column in (0, 1)]
        )
        return self._line.in_units(Evidence(float(logs.sum()), hypot(*errors)))
