"""What the paper's variants do before any training."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import reliability_tf as rt
from reliability_tf.density.collocated.domain import Domain
from reliability_tf.density.collocated.loss import DensityLoss, unscaled_loss
from reliability_tf.density.collocated.networks import DensityLSTM, DensityMLP
from reliability_tf.density.collocated.sampling import Sampler
from reliability_tf.density.collocated.variants import default_mesh

BEAM = rt.catalog.free_cantilever()


@pytest.fixture(scope="module")
def domain():
    return Domain(BEAM.problem.dynamics, None)


class ExactNetwork:
    inlined_size = 0

    def __init__(self, domain):
        self.domain = domain

    def parameters(self, weights):
        return [weights]

    def value_and_derivative(self, parameters, features, direction):
        """The smoothed solution of the free cantilever, times the one weight."""
        with tf.GradientTape() as tape:
            tape.watch(features)
            alpha, t = np.pi / 2 + np.pi / 4 * features[1], 1 + 0.1 * features[2]
            response = -0.599266 * 2**0.5 * tf.sin(alpha * 1.875104069**2 * t + np.pi / 4)
            gap = (self.domain.centre + self.domain.radius * features[0] - response) / self.domain.smoothing
            values = parameters[0][0] * tf.exp(-gap * gap / 2)
        return values, tf.reduce_sum(tape.gradient(values, features) * direction, axis=0)


def test_the_exact_solution_has_no_loss_and_zero_has_some(domain):
    loss = DensityLoss(ExactNetwork(domain), Sampler(domain, 300, 100, 0.0), None, 0)
    loss.redraw(np.ones(1), 0)
    assert loss.value(np.ones(1)) < 1e-6  # the Gaussian's tail at the box's edge, and float32
    assert loss.value(np.zeros(1)) > 0.05


def test_the_unscaled_loss_of_zero_is_the_mean_square_of_the_initial_density(domain):
    network = ExactNetwork(domain)
    network.own_parameters = lambda: [np.zeros(1)]
    # A fifth of the points are inflow. Half the rest are uniform over (-1, 1), and half normal with two widths.
    expected = 0.8 * (domain.width * np.sqrt(np.pi) / 2 + 1 / 3) / 2
    assert unscaled_loss(network, domain) == pytest.approx(expected, rel=0.05)  # four standard errors


@pytest.mark.parametrize(("logarithmic", "least", "most"), [(True, 0, 1e-6), (False, 1e-3, 1)])
def test_only_a_spline_of_the_logarithm_lets_the_exact_solution_through_the_mesh(domain, logarithmic, least, most):
    """A trained MLP's unscaled loss is over 1e-6, so a mesh that allows less does not decide the comparison."""
    across, inputs, steps = mesh = default_mesh(domain)
    network = DensityLSTM(domain, 1, 2, mesh, False, logarithmic, np.random.default_rng(0))
    x, t, alpha = np.meshgrid(*(np.linspace(-1, 1, nodes) for nodes in (across, steps, inputs)), indexing="ij")
    gaps = domain.centre + domain.radius * x - BEAM.response(np.pi / 2 + np.pi / 4 * alpha, 1 + 0.1 * t)
    network.own_parameters = lambda: network.spline_through(tf.constant(-0.5 * (gaps / domain.smoothing) ** 2))
    assert least < unscaled_loss(network, domain) < most


def test_each_term_starts_at_one_and_the_points_change(domain):
    network = DensityMLP(domain, 1, 8, "tanh", 50, np.random.default_rng(0))
    loss, weights = DensityLoss(network, Sampler(domain, 300, 100, 0.0), 64, 0), network.model.flat_weights()
    loss.calibrate(weights)
    loss.redraw(weights, 0)
    assert loss.value(weights) == pytest.approx(2, rel=1e-5)
    loss.redraw(weights, 1)
    assert loss.value(weights) != pytest.approx(2, rel=1e-5)


def test_points_are_drawn_in_proportion_to_the_gradient(domain):
    draw = Sampler(domain, 6000, 10, 0.5).draw(lambda features: features[0] + 1, np.random.default_rng(0))
    assert stats.kstest(draw.importance[0], lambda x: (x + 1) ** 2 / 4).pvalue > 0.001
    assert sorted(np.floor((draw.hypercube[2] + 1) * 2000)) == list(range(4000))


def test_quadrature_gives_the_moments_of_bounded_and_unbounded_inputs():
    inputs = {"a": stats.beta(2, 3), "b": rt.lognormal(mean=5, cov=0.1)}
    domain = Domain(rt.DensityProblem(inputs, lambda p: p.a * p.b, 0.0, (0, 1)).dynamics, None)
    thetas, weights = domain.quadrature(64)
    assert domain.variables(thetas) @ weights == pytest.approx([0.4, 5], rel=1e-3)  # the tails hold 0.05%


@pytest.mark.parametrize(("variant", "size"), [("MLP-Adam", 4), ("LSTM-LBFGS", 3)])
def test_more_inputs_than_it_can_integrate_are_refused(variant, size):
    problem = rt.DensityProblem({"z": rt.iid(stats.norm(), size)}, lambda p: p.z[:, 0], 0.0, (0, 1))
    with pytest.raises(ValueError, match=f"{size} random variables, but {variant} can integrate over {size - 1}"):
        rt.deep_pdem(problem, variant=variant)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"variant": "mlp-adam"}, "Did you mean 'MLP-Adam'"),
        ({"fraction": 1.5}, "fraction must be from 0 to 1"),
        ({"smoothing": 0}, "smoothing must be positive"),
        ({"mesh": (9, 9, 9)}, "setting of the LSTM"),
        ({"spline": "density"}, "setting of the LSTM"),
        ({"variant": "LSTM-Adam", "spline": "logarithmic"}, "Did you mean 'logarithm'"),
        ({"variant": "LSTM-Adam", "mesh": (9, 3, 9)}, "at least 4"),
        ({"variant": "LSTM-Adam", "mesh": (2000, 2000, 2000)}, "coarser mesh"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        rt.deep_pdem(BEAM.problem, **{"variant": "MLP-Adam", **settings})


def test_a_response_that_never_varies_is_refused():
    with pytest.raises(ValueError, match="no density"):
        rt.deep_pdem(rt.DensityProblem({"k": stats.norm()}, lambda p: 0 * p.k, 1.0, (0, 1)), variant="MLP-Adam")
