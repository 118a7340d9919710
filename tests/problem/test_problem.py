import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt

X = {"x": stats.norm()}


def test_inputs_arrive_by_name_with_their_shapes():
    shapes = {}

    def limit_state(**samples):
        shapes.update({name: values.shape for name, values in samples.items()})
        return samples["z"].sum(axis=1) * samples["c"]

    problem = rt.Problem({**X, "c": 2, "z": rt.iid(stats.norm(), 3)}, limit_state)
    assert problem.evaluate(x=0, z=np.ones((4, 3))).tolist() == [6] * 4
    assert shapes == {"x": (4,), "c": (4,), "z": (4, 3)}


@pytest.mark.parametrize("wrap", [list, lambda values: values[:, None]])
def test_lists_and_columns_are_accepted(wrap):
    assert rt.Problem(X, lambda x: wrap(x)).evaluate(x=[1, 2]).tolist() == [1, 2]


def test_a_function_of_one_sample():
    problem = rt.Problem(X, lambda x: math.sqrt(x), vectorized=False)
    assert problem.evaluate(x=[4, 9]).tolist() == [2, 3]
    with pytest.raises(rt.EvaluationError, match="x=-1"):
        problem.evaluate(x=[4, -1])


@pytest.mark.parametrize(
    ("limit_state", "message"),
    [
        (lambda x: 1.0, "vectorized=False"),
        (lambda x: np.c_[x, x], r"shape \(3, 2\)"),
        (lambda x: x > 0, "booleans"),
        (lambda x: None, "returned None"),
        (lambda X: X, "asks for 'X'.*Did you mean 'x'"),
    ],
)
def test_a_bad_limit_state_is_refused(limit_state, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rt.Problem(X, limit_state).evaluate(x=[1, 2, 3])


def test_a_result_is_frozen_and_its_text_stays_text():
    result = rt.Result(method="m", pf=stats.norm.sf(2), calls=1, converged=True, message="<b>")
    assert result.beta == pytest.approx(2)
    assert "&lt;b&gt;" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pf = 0
