import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt
from reliability_tf.pinns.anchored.sampler import AnchorSampler


@pytest.fixture(scope="module")
def problem():
    """Two inputs of very different size, one of them bounded, and a soft condition."""
    return rt.PhysicsProblem(
        inputs={"k": rt.uniform(0.5, 1.5), "start": rt.normal(mean=1e6, std=1e5)},
        domain={"t": (0, 1)},
        fields=["u"],
        residual=lambda p: p.diff("u", "t") + p.k * p.u,
        conditions=[rt.Condition(at={"t": 0}, residual=lambda p: p.u - p.start)],
        limit_state=lambda s: s.u(t=1) - 2e5,
    )


def sampler(problem, **settings):
    usual = {"points": 20_000, "batch_size": 20_000, "condition_points": 50, "anchors": 7, "sharpness": 1.0}
    return AnchorSampler(problem, {**usual, "collocation": "box", "seed": 0, **settings})


def weights_for(sampler, margins):
    return sampler.weights(tf.constant(margins, tf.float64)).numpy()


def groups_drawn(sampler, weights):
    inputs = sampler.batch(tf.constant(sampler.draws(0)[0]), tf.constant(weights))[0].numpy()[1:].T
    spread = sampler.pools[0][1:].std(axis=1)
    nearest = np.linalg.norm((inputs[:, None] - sampler.anchors) / spread, axis=2).argmin(axis=1)
    return np.bincount(nearest, minlength=len(weights))


def test_the_weights_are_equation_20(problem):
    margins = np.array([-2, -0.5, 0, 0.1, 1, 3, 8])
    expected = np.exp(-1.5 * np.abs(margins))
    assert weights_for(sampler(problem, sharpness=1.5), margins) == pytest.approx(expected / expected.sum(), rel=1e-12)


@pytest.mark.parametrize("sharpness", [0.0, 1.0])
def test_batches_follow_the_weights_and_with_a_of_zero_each_group_is_drawn_equally(problem, sharpness):
    drawing, margins = sampler(problem, sharpness=sharpness), np.array([-2, -0.5, 0, 0.1, 1, 3, 4])
    expected = np.exp(-sharpness * np.abs(margins))
    counts = groups_drawn(drawing, weights_for(drawing, margins))
    assert stats.chisquare(counts, counts.sum() * expected / expected.sum()).pvalue > 1e-3


def test_the_pool_spans_five_deviations_within_the_support(problem):
    pool = sampler(problem).pools[0]
    assert pool.min(axis=1) == pytest.approx([0, 0.5, 5e5], rel=1e-3, abs=1e-3)
    assert pool.max(axis=1) == pytest.approx([1, 1.5, 1.5e6], rel=1e-3)


def test_adapted_inputs_are_shared_with_the_conditions_and_a_fixed_pool_is_used_whole(problem):
    drawing = sampler(problem, points=200, batch_size=50)
    equations, condition = drawing.batch(tf.constant(drawing.draws(3)[0]), tf.constant(np.full(7, 1 / 7)))
    assert np.array_equal(equations[1:], condition[1:])
    assert not condition.numpy()[0].any()
    epoch = np.hstack([drawing.batch(tf.constant(draw), None)[0] for draw in drawing.draws(3)])
    assert sorted(map(tuple, epoch.T)) == sorted(map(tuple, drawing.pools[0].T))


def test_empty_groups_get_no_weight_even_when_only_they_are_near(problem):
    drawing = sampler(problem, points=10, batch_size=10, anchors=100)
    filled = weights_for(drawing, np.zeros(100)) > 0
    assert 0 < filled.sum() <= 10
    weights = weights_for(drawing, np.where(filled, 1e9, 0))
    assert weights == pytest.approx(filled / filled.sum())
    assert not groups_drawn(drawing, weights)[~filled].any()


@pytest.fixture(scope="module")
def small(problem):
    return {each: sampler(problem, points=500, batch_size=500, sharpness=each) for each in (0.0, 1.0, "auto")}


@given(st.lists(st.floats(), min_size=7, max_size=7), st.sampled_from([0.0, 1.0, "auto"]))
def test_any_margins_give_a_distribution(small, margins, sharpness):
    weights = weights_for(small[sharpness], margins)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)


def test_weights_that_would_all_underflow_keep_their_ratios(small):
    margins = np.arange(7.0)
    assert weights_for(small[1.0], 1e4 + margins) == pytest.approx(weights_for(small[1.0], margins))


def test_an_undefined_margin_counts_as_the_farthest(small):
    assert weights_for(small[1.0], [np.nan] * 7) == pytest.approx(np.full(7, 1 / 7))
    weights = weights_for(small[1.0], [np.nan, 0, 1, 1, 1, 1, -3])
    assert weights[0] == weights[-1] == weights.min()


@given(st.floats(1e-9, 1e9))
def test_the_automatic_scale_does_not_depend_on_the_units_of_g(small, unit):
    margins = np.array([-2, -0.5, 0.02, 0.1, 1, 3, 8])
    weights = weights_for(small["auto"], unit * margins)
    assert weights == pytest.approx(weights_for(small["auto"], margins))
    assert 0.2 < weights.max() < 0.6
