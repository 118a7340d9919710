"""The options that say how a hybrid's network is trained."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import reliability_tf as rt
from reliability_tf.networks.deeponet import DeepONet
from reliability_tf.networks.regressor import Standardisation
from reliability_tf.training.regression import Regression

pytestmark = pytest.mark.filterwarnings("ignore::reliability_tf.ReliabilityWarning")
BRIEF = {"initial_calls": 100, "population": 1000, "progress": False, "rng": 0}


@pytest.mark.parametrize("paired", [False, True])
def test_the_absolute_loss_is_that_of_the_matrix_of_pairs_and_its_batches_average_to_it(paired):
    rng = np.random.default_rng(0)
    points, targets = rng.standard_normal((6, 3)), rng.standard_normal(6)
    same = Standardisation(np.zeros(3), np.ones(3)), Standardisation(0.0, 1.0)
    layout = {"depth": 2, "width": 4, "sensors": 5, "reach": 4.0, "stacked": False}
    model = DeepONet(*same, rng, **layout, paired=paired, initialisation="uniform")
    objective, weights = Regression(model, 6, "absolute"), tf.constant(model.flat_weights())
    objective.set_data(points, targets)
    matrix = model.operator(points, points).numpy()
    expected = np.mean(np.abs((np.diag(matrix) if paired else matrix) - targets))
    batches = [(tf.constant(step, tf.int64), 4) for step in range(3)]  # twice round the six
    losses = [float(objective.value_and_gradient(weights, tf.float64, batch)[0]) for batch in (None, *batches)]
    assert [losses[0], np.mean(losses[1:])] == pytest.approx([expected, expected], rel=1e-12)


def test_the_absolute_loss_fits_the_median_of_what_it_cannot_explain():
    """A fifth of the values are 10 too high, at random: their mean is 2 too high, and their median is right."""
    noise = np.random.default_rng(1)
    spiked = rt.Problem({"a": stats.norm()}, lambda a: a + 10 * (noise.random(len(a)) < 0.2))
    result = rt.neural_hybrid(spiked, loss="absolute", width=4, adam_iterations=500, learning_rate=0.02, **BRIEF)
    at = np.linspace(-1, 1, 5)
    assert result.surrogate.evaluate(a=at) == pytest.approx(at, abs=0.5)  # a quarter of the way to the mean


def test_without_standardising_the_branch_reads_the_papers_input_function():
    problem = rt.Problem({"a": stats.norm(5, 3), "b": stats.norm(1, 1)}, lambda a, b: 9 - a - b)
    options = {"standardise": False, "initialisation": "uniform", "sensors": 3, "adam_iterations": 1}
    result = rt.neural_operator_hybrid(problem, **options, **BRIEF)
    deviation = np.mean([values[:100].std() for values in result.known.samples.values()])
    trunk, bias, branch = result.model.parts
    z = np.array([[4.0, 2.0]])
    u = z.mean() + 4 * deviation * np.array([[-1.0, 0, 1]])  # Eq. 22
    expected = np.sum(branch(u) * np.maximum(trunk(z), 0)) + bias(np.zeros((1, 1))).numpy().item()  # Eq. 15
    assert result.surrogate.evaluate(a=4.0, b=2.0) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"loss": "mae"}, "loss"),
        ({"initialisation": "he"}, "initialisation"),
        ({"loss": "absolute", "initial_calls": 10_000}, "too many pairs"),
    ],
)
def test_a_bad_reading_is_refused_before_any_call(options, cause):
    with pytest.raises(ValueError, match=cause):
        rt.neural_operator_hybrid(rt.Problem({"a": stats.norm()}, lambda a: pytest.fail("called")), **options)
