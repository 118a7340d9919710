"""Each quadrature and interpolation of the inputs converges at the rate that theory gives it."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import optimize, stats

import reliability_tf as rt
from reliability_tf.inputs import hermite, mode_table, random_fields, tails
from reliability_tf.inputs.marginal import Marginal


def order(counts, errors):
    return -np.polyfit(np.log(counts), np.log(errors), 1)[0]


def test_nystrom_eigenvalues_are_of_second_order_for_a_kernel_with_a_kink(monkeypatch):
    """For exp(-|x - y|) on (0, 1), the largest is 2 / (1 + ω²) with ω tan(ω / 2) = 1."""
    exact = 2 / (1 + optimize.brentq(lambda omega: omega * np.tan(omega / 2) - 1, 0, 3) ** 2)
    counts, errors = (32, 64, 128), []
    for count in counts:
        monkeypatch.setattr(random_fields, "_NODE_COUNTS", (count,))
        field = rt.gaussian_field(domain=(0, 1), mean=0, std=1, correlation_length=1, kernel="exponential", terms=2)
        errors.append(abs(field.eigenvalues[0] - exact))
    assert order(counts, errors) == pytest.approx(2, abs=0.1)  # the next term is a share of about 1 / count


def test_the_table_of_modes_is_of_fourth_order(monkeypatch):
    counts, errors, x = (16, 32, 64), [], np.linspace(0.25, 0.75, 1001)
    for count in counts:
        monkeypatch.setattr(mode_table, "_CELLS", {1: count})
        table = mode_table.ModeTable(lambda x: np.sin(3 * x)[:, None], np.array([[0.0, 1.0]]), np.ones(1))
        errors.append(np.abs(table([tf.constant(x)]).numpy()[:, 0] - np.sin(3 * x)).max())
    assert order(counts, errors) == pytest.approx(4, abs=0.1)  # likewise


def test_simpsons_rule_on_a_tail_is_of_fourth_order(monkeypatch):
    """With no cell refined, a density that falls twice as fast is the same as cells that are twice as wide."""
    monkeypatch.setattr(tails, "_MOST_HALVINGS", 0)
    rates = np.array([16.0, 8.0, 4.0])
    # Along the path, x = exp(s) - 1, so this density is an exponential in s.
    masses = [tails.IntegratedTail(tails.Path(0, np.inf, 1), stats.lomax(rate).pdf).mass for rate in rates]
    assert order(1 / rates, np.abs(np.subtract(masses, 1))) == pytest.approx(4, abs=0.1)  # likewise


@pytest.mark.parametrize("terms", [2, 3, 4])  # with more, the interpolation of the quantiles decides
def test_the_hermite_series_converges_geometrically(monkeypatch, terms):
    """A lognormal's k-th term is 1 / k! of e - 1. Those left out are bounded by their sum times ρ^(terms + 1)."""
    monkeypatch.setattr(hermite, "_MOST_TERMS", terms)
    series, rho = hermite.HermiteExpansion(Marginal("x", stats.lognorm(1))), 0.5
    error = abs(series.correlation(series, rho) - np.expm1(rho) / np.expm1(1))
    assert error < stats.poisson(1).sf(terms) * np.e / np.expm1(1) * rho ** (terms + 1)
