"""The state of one run of active learning: its design, its posterior, and whether it may stop."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import special
from threadpoolctl import ThreadpoolController

from ..base.arrays import Array
from ..estimators.study import Estimate
from ..estimators.tally import Tally
from .candidates import Pool, PoolEstimate, draw_pool, sample_mean
from .designs import in_standard_space, variable_directions, within_reach
from .failed_calls import FailedCalls
from .first_calls import make_first_calls
from .misclassification import Misclassification, cheaper_to_measure
from .posterior import Posterior
from .probes import probe
from .recorded_calls import RecordedLimitState
from .switches import SuspectedJump, locate_jumps, step_in_calls
from .tails import TailCheck

# Chosen: the first to choose calls by, the second to stop by, as its bounds are half as noisy.
_POOL, _LARGE_POOL = 2**13, 2**15
_POOL_VALUES = 2**21
_POOL_GROWTH = 1.08  # of the design. Chosen: a stale pool misses new regions, and a new one costs a subset simulation
_FEWEST_CHECKS = 4  # predictions tested. Chosen: fewer let a lucky fit stop, and each is a call
_FEWEST_FAILURES = 50  # effective ones in the pool, which then gives Pf to 14%
_SAMPLING_SHARE = 0.3  # of the tolerance. Added in quadrature, it leaves the surrogate over nine tenths
STANDARD_ERRORS = 3  # sampling is cheap, so it leaves nearly all of the interval's 5% risk to the surrogate
_IGNORED_SHARE = 0.1  # of the tolerance: a third of the narrowest interval, which sampling alone sets
_NEGLIGIBLE = 1e-14  # the least Pf that the pool's subset simulation reaches
_MOST_LINES = 2  # bisected in vain, for each mode and variable. Chosen: the first bracket can miss


class Learner:
    """The state of one run. Its own arithmetic uses one thread, so that the points chosen repeat exactly.

    `correction` is the posterior's error in Pf, if true calls have measured that. `undefined` is the probability of the
    tails in which the limit state is NaN although the posterior is safe.
    """

    posterior: Posterior
    pool: Pool
    on_pool: PoolEstimate

    def __init__(self, g: RecordedLimitState, tolerance: float, probes: int, rng: np.random.Generator) -> None:
        self.g, self.tolerance, self.rng = g, tolerance, rng
        self.trace: list[Estimate] = []
        self.failed_calls = FailedCalls(g)
        self.correction: Misclassification | None = None
        self.undefined = 0.0
        self.probes_due, self.tails_due, self.probes_followed = probes, bool(probes), True
        self.checks_tails = bool(probes)
        self._directions = variable_directions(g.problem.inputs)[g.used if g.used.any() else slice(None)]
        self._lines: Counter[tuple[str, int]] = Counter()
        self._threads = ThreadpoolController()
        self._pool_drawn_at = 0
        self._rounds_within = 0

    def start(self, batch_size: int) -> None:
        make_first_calls(self.g, batch_size, self.rng)
        self.u, values = self._design()
        with self._threads.limit(limits=1):
            self.posterior = Posterior.first(self.g.problem.inputs, self.g.system, self.u, values)
            self._redraw_pool(_POOL)
        self._record()

    def advance(self, count: int) -> None:
        """One round, of `count` calls and of any checks that fall due."""
        if self.correction:
            self._measure(self.correction, count)
            return
        with self._threads.limit(limits=1):
            points = self.on_pool.most_informative(count, self.u, self.rng)
        if np.isnan(self.g(points)).any():
            self._sort_failed_calls()
        self._learn()
        if self.posterior.tuned_at == len(self.u) and not self._rounds_within:
            self._seek_step()
        stalled = self._stalled()
        if (stalled or self.settled()) and self._passes_checks(stalled) and not self.settled():
            with self._threads.limit(limits=1):
                self._redraw_pool(_LARGE_POOL)
            self.correction = Misclassification(self.on_pool) if self.on_pool.pf else None

    def settled(self) -> bool:
        if self.correction:
            return self.correction.within(self._allowed)
        twice = self._rounds_within >= (2 if self.g.remaining else 1)
        return twice and self.posterior.checks >= _FEWEST_CHECKS and self.seen_both()

    def finished(self) -> bool:
        return not self.g.remaining or self._hopeless() or (self.settled() and not self._checks_possible())

    def seen_both(self) -> bool:
        values = self.g.values[within_reach(self._points())]
        return bool(((values <= 0).any() or self.failed_calls.labels()) and (values > 0).any())

    def sample(self) -> Tally:
        """Pf of the posterior's mean."""
        with self._threads.limit(limits=1):
            if not (self.settled() or self.correction):
                self._redraw_pool(_LARGE_POOL)
            cov = _SAMPLING_SHARE * self.tolerance / STANDARD_ERRORS
            return sample_mean(self.posterior, self.pool.density, cov, self.rng)

    def _hopeless(self) -> bool:
        """Many calls have left no room for the outcome not yet seen."""
        room = self.on_pool.pf + self.on_pool.above if (self.g.values > 0).any() else self.on_pool.below
        return not self.seen_both() and room < _NEGLIGIBLE and self.posterior.checks >= 5 * _FEWEST_CHECKS

    def _checks_possible(self) -> bool:
        return self.tails_due and self._tail_check().calls <= self.g.remaining

    def _passes_checks(self, stalled: bool) -> bool:
        """Look for what no call has shown so far. Whatever is found is learnt, and the run goes on."""
        if self._sort_failed_calls():
            self._learn(anew=True)
            return False
        spare = self.g.remaining - (self._tail_check().calls if self._checks_possible() else 0)
        if self.probes_due and spare:
            count, self.probes_due = min(self.probes_due, spare), 0
            beta = -special.ndtri(min(self.on_pool.pf, 0.5))
            self.probes_followed = probe(self.g, self.posterior.margin, round(beta, 1), count, self.rng)
            if self._sort_failed_calls() or len(self._design()[0]) > len(self.u):
                self._learn()
            if not (self._stalled() if stalled else self.settled()):
                return False
        return not self.tails_due or self._tails_hold()

    def _tails_hold(self) -> bool:
        """Calls that bear the posterior out are not learnt, so they change nothing but the count."""
        check = self._tail_check()
        if (findings := check.run(self.u, self.rng)) is None:
            return False
        region = bool(findings.undefined) and self.g.bounding and self.failed_calls.sort(self.posterior, 0, self.rng)
        if region:
            self.posterior = replace(
                self.posterior, tails=(*self.posterior.tails, *(tail for tail, _ in findings.undefined))
            )
        if region or findings.suspects:
            self._locate_jumps(findings.suspects)
            return False
        if not self.g.bounding:
            self.undefined = sum(check.undefined_probability(*found, self.rng) for found in findings.undefined)
        self._sort_failed_calls()
        self.tails_due = False
        if findings.mispredicted:
            self._learn()
        return not findings.mispredicted

    def _tail_check(self) -> TailCheck:
        return TailCheck(self.g, self.on_pool, self._directions, _IGNORED_SHARE * self.tolerance)

    def _seek_step(self) -> None:
        fresh = [
            row for row in range(len(self._directions)) if all(self._may_bisect(m, row) for m in self.posterior.modes)
        ]
        with self._threads.limit(limits=1):
            suspect = step_in_calls(self.on_pool, self._directions[fresh], self.rng)
        if suspect and self.g.remaining:
            self._locate_jumps([suspect])

    def _may_bisect(self, mode: str, variable: int) -> bool:
        return self._lines[mode, variable] < _MOST_LINES

    def _locate_jumps(self, suspects: list[SuspectedJump]) -> None:
        found: dict[str, tuple] = {}
        tails = self.posterior.tails
        for suspect in suspects:
            variable = int(np.abs(self._directions @ suspect.direction).argmax())
            if self._may_bisect(suspect.mode, variable):
                switches, tail = locate_jumps(self.g, self.on_pool, suspect, self.rng)
                found[suspect.mode] = found.get(suspect.mode, ()) + switches
                self._lines[suspect.mode, variable] += not switches
                tails += (tail,) * (not switches and suspect.value is not None)
        self.posterior = replace(self.posterior, tails=tails)
        self._sort_failed_calls()
        self.tails_due |= self.checks_tails and any(found.values())  # a switch moves the likely failures
        self._learn(anew=True, switches=found)

    def _sort_failed_calls(self) -> bool:
        negligible = _IGNORED_SHARE * self.tolerance * self.on_pool.pf
        return self.g.bounding and self.failed_calls.sort(self.posterior, negligible, self.rng)

    def _stalled(self) -> bool:
        if self._rounds_within or not (self.on_pool.pf and self.seen_both()):
            return False
        return cheaper_to_measure(self.on_pool, self.trace, self._allowed, self.g.remaining)

    def _measure(self, correction: Misclassification, count: int) -> None:
        correction.call(self.g, count, self.rng)
        pf, reach = self.on_pool.pf + correction.mean, correction.half_width
        self.trace.append(Estimate(self.g.calls, float(np.clip(pf, 0, 1)), max(pf - reach, 0.0), min(pf + reach, 1.0)))
        new_region = (
            self._sort_failed_calls() and not self.failed_calls.labels().keys() <= self.posterior.processes.keys()
        )
        if new_region or (self.g.remaining and correction.out_of_reach(self._allowed, self.g.remaining)):
            self.correction = None
            self._learn()

    def _learn(self, anew: bool = False, switches: dict[str, tuple] | None = None) -> None:
        """After a discovery, the pool is drawn `anew` and the rounds within the tolerance are counted again."""
        self.u, values = self._design()
        with self._threads.limit(limits=1):
            self.posterior = self.posterior.updated(self.u, values, switches or {})
            if anew:
                self.posterior = self.posterior.tuned()
            self.on_pool = PoolEstimate(self.posterior, self.pool)
            grown = len(self.u) >= _POOL_GROWTH * self._pool_drawn_at
            if anew or grown or self.on_pool.effective_failures < _FEWEST_FAILURES:
                self._redraw_pool(_POOL)
            within = self.on_pool.error <= self._allowed and not anew
            if within and (self._rounds_within or not self.g.remaining):
                # Before it stops, the verdict must survive fresh hyperparameters and a fresh, larger pool.
                self.posterior = self.posterior.tuned()
                self._redraw_pool(_LARGE_POOL)
                within = self.on_pool.error <= self._allowed
        self._rounds_within = self._rounds_within + 1 if within else 0
        self._record()

    @property
    def _allowed(self) -> float:
        """The surrogate's part of the tolerance, with room for sampling to exceed its own."""
        return self.tolerance * (1 - _SAMPLING_SHARE**2)

    def _points(self) -> Array:
        return in_standard_space(self.g.problem.inputs, self.g.samples())

    def _design(self) -> tuple[Array, dict[str, Array]]:
        u, labels = self._points(), self.failed_calls.labels()
        rows = within_reach(u)
        columns = self.g.by_mode | {name: column for name, column in labels.items() if (column[rows] < 0).any()}
        if not self.g.bounding:
            rows &= self.g.defined
        return u[rows], {name: column[rows] for name, column in columns.items()}

    def _redraw_pool(self, size: int) -> None:
        earlier = self.pool if self._pool_drawn_at else None
        self.pool = draw_pool(
            self.posterior, self.g.dimension, min(size, _POOL_VALUES // self.g.dimension), earlier, self.rng
        )
        self.on_pool, self._pool_drawn_at = PoolEstimate(self.posterior, self.pool), len(self.u)

    def _record(self) -> None:
        pf, on_pool = min(self.on_pool.pf, 1.0), self.on_pool
        bounds = (max(pf - on_pool.below, 0.0), min(pf + on_pool.above, 1.0)) if self.seen_both() else (0.0, 1.0)
        self.trace.append(Estimate(self.g.calls, pf, *bounds))
