"""Which error estimate is the answer, when training ends short of the tolerance."""

from types import SimpleNamespace

import numpy as np
import pytest

from reliability_tf.pinns.a_posteriori.budget import CorrectedPf
from reliability_tf.pinns.a_posteriori.checks import ILL_POSED, TOO_LARGE, Invalid
from reliability_tf.pinns.a_posteriori.estimate import ErrorEstimate
from reliability_tf.pinns.goal_oriented.attempt import Estimates, best_of


def estimate(outcome, boundary=True):
    return ErrorEstimate(None, None, SimpleNamespace(boundary=boundary), None, outcome, False)


def between(low, high):
    return estimate(CorrectedPf((low + high) / 2, (low, high)))


NARROW, WIDE = between(0.098, 0.102), between(0.09, 0.11)


@pytest.mark.parametrize("pair", [(NARROW, WIDE), (WIDE, NARROW), (NARROW, estimate(TOO_LARGE)), (None, NARROW)])
def test_the_narrower_interval_stands(pair):
    assert best_of(*pair) is NARROW


@pytest.mark.parametrize("finding", [Invalid("missed failures", missed=np.zeros((1, 2))), ILL_POSED])
def test_a_later_finding_that_may_hold_for_both_networks_wins(finding):
    assert best_of(NARROW, estimate(finding)).outcome is finding


@pytest.mark.parametrize("pair", [(NARROW, between(0.11, 0.13)), (between(0.11, 0.13), NARROW)])
def test_intervals_that_do_not_overlap_give_none(pair):
    assert "do not overlap" in best_of(*pair).outcome.reason


@pytest.mark.parametrize("one_sided", [CorrectedPf(1.0, (1 - 1e-10, 1.0)), CorrectedPf(0.0, (0.0, 1e-10))])
def test_one_finding_that_it_always_or_never_fails_is_not_believed(one_sided):
    standing = Estimates(None, last_full=estimate(one_sided, boundary=None)).standing
    assert "not found the limit state" in standing.outcome.reason
    assert best_of(standing, WIDE) is WIDE
