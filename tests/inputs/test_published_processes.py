"""Two cases from the literature whose load is a random process."""

import numpy as np
import pytest
from scipy import signal, stats

import reliability_tf as rt


def test_a_resistance_that_decays_under_a_gaussian_process():
    """Sudret (2008). Its correlation, exp(-(lag / 10)²), has a length of 10 / √2 in our kernel."""
    load = rt.gaussian_field(
        domain=(0, 50), mean=3, std=0.5, correlation_length=10 / 2**0.5, kernel="squared_exponential", variance=0.99999
    )
    t = np.linspace(0, 50, 101)
    problem = rt.Problem(
        {"R": rt.normal(mean=5, std=0.3), "S": load}, lambda R, S: R - (0.01 * t + load(S, t)).max(axis=1)
    )
    result = rt.estimate(problem, cov=0.01, rng=0)
    assert result.pf == pytest.approx(0.0158, rel=4 * 0.01)  # four standard errors

    # Rice's rate of outcrossings gives an upper bound.
    std, speed = np.hypot(0.3, 0.5), 0.5 * 2**0.5 / 10
    rising = speed * stats.norm.pdf(0.01 / speed) + 0.01 * stats.norm.cdf(0.01 / speed)
    bound = stats.norm.sf(2, scale=std) + rising * (stats.norm.sf(1.5, scale=std) - stats.norm.sf(2, scale=std)) / 0.01
    assert bound == pytest.approx(0.0162, abs=5e-5)
    assert result.interval[0] < bound


def test_first_passage_of_an_oscillator_under_white_noise():
    """The oscillator of Au and Beck (2001), with 1,501 inputs. The noise is linear between its values."""
    frequency, damping, step = 7.85, 0.02, 0.02
    plant = [np.sqrt(2 * np.pi / step)], [1, 2 * damping * frequency, frequency**2]
    numerator, denominator, _ = signal.cont2discrete(plant, step, method="foh")
    problem = rt.Problem(
        {"noise": rt.iid(rt.normal(mean=0, std=1), 1501)},
        lambda noise: 2 - np.abs(signal.lfilter(numerator.ravel(), denominator, noise)).max(axis=1),
    )
    result = rt.subset_simulation(problem, cov=0.1, rng=0)
    # The reference is from benchmarks/hard_equations.py. Three standard errors are 30%. Beside them its own error of
    # 0.36% is small, and so is the 2% that is lost with the peaks between two steps.
    assert result.pf == pytest.approx(1.1965e-4, rel=3 * 0.1)
    assert result.converged
