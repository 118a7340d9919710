import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import reliability_tf as rt

U = stats.norm()
INPUTS = dict.fromkeys("abcde", U)


def beyond(name, beta):
    return lambda **x: beta - x[name]


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
@pytest.mark.parametrize("beta", [1.0, 5.0])
def test_a_bridge_network_matches_the_sum_over_its_states(method, beta):
    modes = {name: beyond(name, beta + index / 10) for index, name in enumerate("abcde")}
    cuts = ["ab", "de", "ace", "bcd"]
    bridge = rt.series({cut: rt.parallel({name: modes[name] for name in cut}) for cut in cuts})
    each = dict(zip("abcde", U.sf(beta + np.arange(5) / 10), strict=True))
    exact = sum(
        np.prod([each[name] if name in failed else 1 - each[name] for name in each])
        for count in range(6)
        for failed in itertools.combinations("abcde", count)
        if any(set(cut) <= set(failed) for cut in cuts)
    )
    result = method(rt.Problem(INPUTS, bridge))
    assert result.pf == pytest.approx(exact, rel=2e-3)  # the planes are exact, which leaves the Sobol rule's error
    assert len(result.design_points) == 5  # a mode in two branches is searched once


def test_series_systems_in_parallel_that_share_a_load():
    def member(name):
        return lambda **x: 3 + x[name] - x["e"]

    chains = rt.parallel(left=rt.series(a=member("a"), b=member("b")), right=rt.series(c=member("c"), d=member("d")))
    exact = integrate.quad(lambda load: U.pdf(load) * (1 - U.sf(load - 3) ** 2) ** 2, -9, 9)[0]
    assert rt.form(rt.Problem(INPUTS, chains)).pf == pytest.approx(exact, rel=2e-3)


def test_more_planes_than_variables():
    band = rt.parallel(above=lambda a: 2 - a, below=lambda a: a - 2.5)
    problem = rt.Problem({"a": U}, rt.series(band=band, low=lambda a: 3 + a))
    assert rt.form(problem).pf == pytest.approx(U.sf(2) - U.sf(2.5) + U.sf(3), rel=1e-6)


def test_a_mode_of_a_parallel_system_may_have_several_design_points():
    problem = rt.Problem(INPUTS, rt.parallel(either=lambda a: 4 - a**2, load=lambda b: 2 - b))
    assert rt.form(problem, design_points=2).pf == pytest.approx(2 * U.sf(2) ** 2, rel=2e-3)


def test_sorm_corrects_each_mode_of_a_nested_system():
    def bent(a, b):
        return 3 - a + 0.1 * b**2

    problem = rt.Problem(INPUTS, rt.series(pair=rt.parallel(bent=bent, c=beyond("c", 1)), d=beyond("d", 4.5)))
    alone = integrate.quad(lambda b: U.pdf(b) * U.sf(3 + 0.1 * b**2), -9, 9)[0]
    exact = 1 - (1 - alone * U.sf(1)) * U.cdf(4.5)
    assert rt.sorm(problem).pf == pytest.approx(exact, rel=0.01)  # Hohenbichler's formula is that near for the mode
    assert rt.form(problem).pf > 1.2 * exact


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_random_planes_match_a_count(seed):
    rng = np.random.default_rng(seed)
    modes = [lambda u, n=rng.normal(size=3), b=rng.uniform(0.2, 1): b - u @ n for _ in range(5)]  # noqa: B008
    system = rt.series(
        x=rt.parallel(m0=modes[0], y=rt.series(m1=modes[1], m2=modes[2])),
        z=rt.parallel(m1=modes[1], m3=modes[3], m4=modes[4], m2=modes[2]),
    )
    problem = rt.Problem({"u": rt.iid(U, 3)}, system)
    counted = np.mean(problem.evaluate(u=rng.standard_normal((200_000, 3))) <= 0)
    assert rt.form(problem).pf == pytest.approx(counted, abs=4 * np.sqrt(counted / 200_000) + 2e-5)


def test_too_many_cut_sets_are_refused_before_any_call():
    def never(a):
        raise AssertionError

    chains = rt.parallel({f"chain{i}": rt.series({f"link{i}{j}": never for j in range(6)}) for i in range(4)})
    with pytest.raises(ValueError, match="1,296 combinations"):
        rt.form(rt.Problem(INPUTS, chains))


BAR = {"R": rt.normal(mean=10, std=1), "S": rt.iid(rt.normal(mean=2, std=1), 2), "e": U, "k": 1.0}


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
def test_partial_factors_of_a_plane(method):
    result = method(rt.Problem(BAR, lambda R, S: R - S.sum(axis=1)))  # each variable moves by 2 to the design point
    factors = pickle.loads(pickle.dumps(result)).partial_factors({"R": 0.05, "S": "mean"})
    assert factors["R"] == pytest.approx(8 / (10 + U.ppf(0.05)))
    assert factors["S"] == pytest.approx([2, 2])


@pytest.mark.parametrize(
    ("characteristic", "message"),
    [
        ({"r": 0.05}, "Did you mean 'R'"),
        ({"R": 5}, "probability between 0 and 1"),
        ({"R": "Mean"}, "Did you mean 'mean'"),
        ({"k": "mean"}, "'k' is a constant"),
        ({"e": "mean"}, "value of 'e' is 0"),
        (["R"], "for each name"),
    ],
)
def test_bad_characteristic_values_are_refused(characteristic, message):
    with pytest.raises((TypeError, ValueError), match=message):
        rt.form(rt.Problem(BAR, lambda R: R - 7)).partial_factors(characteristic)
