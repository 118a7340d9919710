"""The error control, on schemes whose error is known."""

import gc
import runpy
import weakref
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import reliability_tf as rt

FAKE = runpy.run_path(str(Path(__file__).with_name("fake_hierarchy.py")))
decay, install, margin, PF, BETA, CRITICAL = map(FAKE.get, ["decay", "install", "margin", "PF", "BETA", "CRITICAL"])
QUIET = {"progress": False, "rng": 0}
SAMPLERS = [
    rt.estimate,
    rt.monte_carlo,
    rt.importance_sampling,
    rt.subset_simulation,
    rt.line_sampling,
    rt.directional_simulation,
    rt.cross_entropy,
]


def fourth_order(level, k):
    return -0.5 / 16**level


def first_order(level, k):
    return -0.4 / 2**level


def holds(result, pf=PF):
    """Twice as wide in log Pf, which makes it four standard errors, since each test has one seed."""
    low, high = result.interval
    return low**2 / result.pf <= pf <= high**2 / result.pf


def unconverged(method, problem, match, **options):
    with pytest.warns(rt.ReliabilityWarning, match=match) as caught:
        result = method(problem, **options)
    assert not result.converged
    assert len(caught) == 1
    return result


@pytest.mark.parametrize("method", SAMPLERS)
def test_every_sampler_takes_equations_and_counts_its_solves(monkeypatch, method):
    record = install(monkeypatch, fourth_order, work=1e-7)
    result = method(decay(), **QUIET)
    assert result.converged
    assert holds(result)
    assert result.interval_covers == "sampling and discretisation"
    assert result.calls == record.solves
    assert result.convergence[-1] == (result.calls, result.pf, *result.interval)
    assert "solved by level" in result.message


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
def test_an_approximation_is_refined_for_beta_and_states_its_error(monkeypatch, method):
    install(monkeypatch, fourth_order)
    result = method(problem=decay())
    assert result.beta == pytest.approx(BETA, abs=1e-3)  # accuracy is free at this cost
    assert (result.interval, result.interval_covers) == (None, None)
    assert "may move beta by" in result.message


def test_the_surrogate_methods_take_equations(monkeypatch):
    install(monkeypatch, fourth_order)
    learnt = rt.active_learning(decay(), **QUIET)
    assert holds(learnt)
    assert learnt.interval_covers == "sampling, surrogate and discretisation"
    corrected = rt.hybrid(decay(), learnt.surrogate, population=200_000, **QUIET)
    assert holds(corrected)
    assert corrected.interval_covers == "sampling and discretisation"
    assert "surrogate's own error is not counted" in str(corrected)


@pytest.mark.parametrize("ratio", [1.5, 2, 4, 16, 200])
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_coarse_black_box_has_an_interval_that_reaches_the_truth(monkeypatch, ratio, sign):
    install(monkeypatch, lambda level, k: sign * 0.5 / ratio**level, work=0.2)
    box = rt.black_box(decay(), tolerance=0.9)
    with pytest.warns(rt.ReliabilityWarning, match="smaller tolerance"):
        result = rt.line_sampling(box, cov=0.001, **QUIET)  # exact on a plane, so only the discretisation is left
    assert result.interval[0] <= PF <= result.interval[1] < 0.1


@pytest.mark.parametrize("work", [1e-5, 0.1])
def test_coarse_levels_that_are_far_off_do_not_set_the_units_of_the_error(monkeypatch, work):
    install(monkeypatch, lambda level, k: -0.1 * 200.0 ** (2 - level), work=work, growth=1.5)
    error = rt.black_box(decay()).evaluate(k=CRITICAL, other=0).item() / (0.1 * np.exp(-1))
    assert 0 < error < 5e-4


def test_an_error_that_the_pilot_misses_is_found_where_the_method_goes_and_refined_away(monkeypatch):
    def near_failure_alone(level, k):
        return -0.2 / 4**level * (k > 1.58)

    install(monkeypatch, near_failure_alone, work=1e-3)
    result = rt.line_sampling(decay(lambda s: s.u(t=1) - np.exp(-1.6)), cov=0.01, **QUIET)
    assert result.converged
    assert result.interval[0] <= special.ndtr(-6) <= result.interval[1]
    assert result.pf == pytest.approx(special.ndtr(-6), rel=0.01)  # what cov=0.01 allows the discretisation


def test_two_levels_that_agree_by_chance_are_not_believed(monkeypatch):
    errors = [-0.9, -0.2, -0.2, -0.05, -0.01, *(-0.01 / 4.0 ** np.arange(1, 8))]
    install(monkeypatch, lambda level, k: errors[level])
    result = rt.line_sampling(decay(), cov=0.01, **QUIET)
    assert result.interval[0] <= PF <= result.interval[1]


@pytest.mark.parametrize("error", [lambda level, k: 0.05 * level, lambda level, k: 0.05 * (-1) ** level])
def test_levels_that_do_not_converge_leave_pf_unknown(monkeypatch, error):
    install(monkeypatch, error, levels=6)
    assert unconverged(rt.estimate, decay(), "differences do not fall", **QUIET).interval == (0, 1)


@pytest.mark.parametrize(
    ("limits", "cause"), [({"levels": 4}, "limit on size"), ({"work": 1e-3, "growth": 8}, "budget")]
)
def test_without_a_fine_enough_level_the_interval_is_as_wide_as_it_must_be(monkeypatch, limits, cause):
    install(monkeypatch, first_order, **limits)
    result = unconverged(rt.line_sampling, decay(), cause, cov=0.01, **QUIET)
    assert result.pf < 0.9 * PF
    assert 0 < result.interval[0] < PF < result.interval[1] < 10 * PF


def test_one_level_alone_says_nothing_of_its_error(monkeypatch):
    install(monkeypatch, first_order, levels=1)
    assert unconverged(rt.estimate, decay(), "cannot be trusted", **QUIET).interval == (0, 1)


@pytest.mark.parametrize(
    "limit_state",
    [
        lambda s: np.where(margin(s) > 0, 1.0, -1.0),
        lambda s: np.maximum(margin(s), 0),
        lambda s: np.where(margin(s) > 0, 5 - s.other, -1.0),
        rt.series(main=lambda s: 1e6 * margin(s), remote=lambda s: 1e-6 * (7 - s.other)),
        rt.parallel(main=lambda s: 1e-6 * margin(s), sure=lambda s: 1e6 * (-7 - s.other)),
    ],
)
def test_the_error_is_measured_on_plateaus_jumps_and_systems(monkeypatch, limit_state):
    install(monkeypatch, first_order, levels=3, work=1e-7)
    result = unconverged(rt.monte_carlo, decay(limit_state), "too much", cov=0.04, **QUIET)
    # The finest level leaves 0.1 in beta, or 28% of Pf, which is seven standard errors.
    assert result.pf < 0.85 * PF
    assert PF < result.interval[1] < 3 * PF


def test_the_error_is_measured_among_many_variables(monkeypatch):
    install(monkeypatch, first_order, levels=3, work=1e-7)
    problem = decay(
        lambda s: np.log(s.u(t=1)) + 1 + 0.3 * np.sqrt(2) - s.z.sum(axis=1) / 200,
        {"z": rt.iid(rt.normal(mean=0, std=1), 400)},
    )
    result = unconverged(rt.line_sampling, problem, "too much", cov=0.01, **QUIET)
    assert PF < result.interval[1] < 1.5 * PF


def test_when_failure_is_the_rule_the_safe_points_are_checked(monkeypatch):
    install(monkeypatch, first_order, levels=3, work=1e-7)
    result = unconverged(rt.monte_carlo, decay(lambda s: np.exp(-1.1) - s.u(t=1)), "too much", cov=0.002, **QUIET)
    assert result.interval[0] < stats.norm.cdf(1) < result.pf


def test_no_failure_found_still_gives_a_bound(monkeypatch):
    install(monkeypatch, fourth_order)
    result = unconverged(rt.monte_carlo, decay(lambda s: s.u(t=1)), "No failure", max_calls=1000, **QUIET)
    assert result.interval[0] == result.pf == 0
    assert 3.68e-3 <= result.interval[1] < 6e-3  # the binomial bound, and at most half as much again


def test_ctrl_c_gives_an_estimate_that_does_not_claim_the_discretisation(monkeypatch):
    install(monkeypatch, fourth_order)

    def stop(progress):
        if progress.done > 5000:
            raise KeyboardInterrupt

    with pytest.raises(rt.Interrupted, match="not counted") as caught:
        rt.monte_carlo(decay(), progress=stop, rng=0)
    assert (caught.value.result.converged, caught.value.result.interval_covers) == (False, "sampling")


def test_ctrl_c_while_the_error_is_measured_keeps_the_estimate(monkeypatch):
    reports = []

    def error(level, k):
        if reports and level:  # the method has run, at level 0
            raise KeyboardInterrupt
        return 0

    install(monkeypatch, error)
    with pytest.raises(rt.Interrupted, match="not counted") as caught:
        rt.importance_sampling(decay(), progress=reports.append, rng=0)
    assert holds(caught.value.result)
    assert not caught.value.result.converged


def test_a_problem_is_compiled_once_until_a_variable_that_it_reads_changes(monkeypatch):
    record, factor = install(monkeypatch, fourth_order), [1.0]
    problem = decay(residual=lambda p: p.diff("u", "t") + factor[0] * p.k * p.u)
    first, _, again = (rt.estimate(problem, progress=False, rng=seed) for seed in (0, 1, 0))
    assert record.built == 1
    assert (first.pf, first.interval, first.calls) == (again.pf, again.interval, again.calls)
    factor[0] = 2.0
    rt.solve(problem)
    assert record.built == 2
    alive = weakref.ref(problem)
    del problem
    gc.collect()
    assert alive() is None


def test_a_bad_option_is_refused_before_any_solve(monkeypatch):
    record = install(monkeypatch, fourth_order)
    for options in ({"cov": -1}, {"max_calls": 0}, {"cvo": 0.1}):
        with pytest.raises((ValueError, TypeError), match=next(iter(options))):
            rt.estimate(decay(), **options)
    assert record.solves == 0


@pytest.mark.parametrize(
    ("inputs", "method"), [({}, "Active learning"), ({"z": rt.iid(rt.normal(mean=0, std=1), 30)}, "Line sampling")]
)
def test_estimate_turns_to_a_method_of_few_calls_when_solves_are_costly(monkeypatch, inputs, method):
    record = install(monkeypatch, fourth_order, work=2e-3)
    result = rt.estimate(decay(inputs=inputs), cov=0.01, **QUIET)
    assert (result.method, result.converged) == (method, True)
    assert holds(result)
    assert result.calls == record.solves < 5000  # a tenth of what sampling takes
    assert result.interval[1] < 1.07 * result.interval[0]  # ±2% for cov, and ±1% for the discretisation


@pytest.mark.parametrize("work", [2e-3, 2e-2])
def test_estimate_samples_after_all_if_that_method_does_not_converge(monkeypatch, work):
    record, learn = install(monkeypatch, lambda level, k: 0, work=work), rt.active_learning
    target = "reliability_tf.surrogates.active_learning.active_learning"
    monkeypatch.setattr(target, lambda problem, **options: learn(problem, **options | {"max_calls": 13}))
    if 40_000 * work < 300:  # the calls that cov=0.01 takes, and the budget
        result = rt.estimate(decay(), cov=0.01, **QUIET)
    else:
        result = unconverged(rt.estimate, decay(), "solver's budget ran out", cov=0.01, **QUIET)
    assert result.method == "Importance sampling"
    assert holds(result)
    assert result.calls == record.solves


@pytest.mark.parametrize("random_k", [True, False])
def test_the_error_is_measured_with_discrete_inputs(monkeypatch, random_k):
    install(monkeypatch, first_order, levels=3, work=1e-7)
    if random_k:
        problem = decay(lambda s: margin(s) + s.other, {"other": stats.bernoulli(0.5)})
        true = PF / 2
    else:  # every level puts k = 1.305 on the safe side
        lattice = stats.rv_discrete(values=([1.0, 1.305, 1.5], [0.97, 0.02, 0.01]))
        problem, true = decay(inputs={"k": lattice(), "other": 0.0}), 0.03
    result = unconverged(rt.monte_carlo, problem, "too much|cannot be trusted", cov=0.04, **QUIET)
    assert 1.15 * result.pf < true < result.interval[1]


def test_estimate_learns_a_response_that_is_almost_zero_until_a_front_arrives(monkeypatch):
    install(monkeypatch, lambda level, k: 0, work=2e-2)
    front = decay(lambda s: special.ndtr(-1.5) - special.ndtr(-1.5 + 15 * (-np.log(s.u(t=1)) - CRITICAL)))
    result = rt.estimate(front, cov=0.01, **QUIET)
    assert (result.method, result.converged) == ("Active learning", True)
    assert holds(result)


def test_estimate_spends_no_calls_on_design_points_that_abound_among_many_variables(monkeypatch):
    install(monkeypatch, lambda level, k: 0)
    problem = decay(lambda s: 4.5 - s.z.max(axis=1), {"z": rt.iid(rt.normal(mean=0, std=1), 600)})
    result = rt.estimate(problem, cov=0.2, **QUIET)
    assert result.method == "Subset simulation"
    assert holds(result, 1 - special.ndtr(4.5) ** 600)
    assert result.calls < 32 * 600  # one gradient at each of the design points that a search would list
