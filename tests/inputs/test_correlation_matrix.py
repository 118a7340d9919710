import numpy as np
import pytest

import reliability_tf as rt

DECLARED = {
    "R": rt.lognormal(mean=5, cov=0.3),
    "area": 2.0,
    "S": rt.gumbel(mean=1, cov=0.3),
    "noise": rt.iid(rt.normal(mean=0, std=1), 2),
    "Q": rt.normal(mean=1, std=1),
}
MATRIX = [[1, 0.5, 0], [0.5, 1, -0.2], [0, -0.2, 1]]


class Table:
    """As much of a DataFrame as anyone needs."""

    def __init__(self, values, index, columns):
        self.values, self.index, self.columns = values, index, columns

    def __array__(self, dtype=None, copy=None):
        return np.array(self.values, dtype)


def inputs_with(correlation):
    return rt.Problem(DECLARED, lambda R, S: R - S, correlation=correlation).inputs


@pytest.mark.parametrize(
    "correlation",
    [
        MATRIX,
        np.array(MATRIX),
        Table(MATRIX, range(3), range(3)),
        Table(np.array(MATRIX)[[1, 0, 2]][:, ::-1], list("SRQ"), list("QSR")),
        {name: dict(zip("RSQ", row, strict=True)) for name, row in zip("RSQ", MATRIX, strict=True)},
    ],
)
def test_a_matrix_means_its_pairs(correlation):
    inputs, u = inputs_with(correlation), np.eye(5)
    expected = inputs.joint.stack(inputs_with({("R", "S"): 0.5, ("Q", "S"): -0.2}).from_standard(u))
    assert inputs.joint.stack(inputs.from_standard(u)) == pytest.approx(expected, rel=1e-12)
    assert inputs.joint.stack(inputs_with(inputs.joint.correlation).from_standard(u)) == pytest.approx(expected)


def test_a_table_may_cover_some_inputs():
    assert inputs_with(Table([[1, 0.3], [0.3, 1]], list("QR"), list("QR"))).joint.correlation == {("Q", "R"): 0.3}


def test_a_large_matrix():
    names = [f"x{index}" for index in range(150)]
    declared = {name: rt.normal(mean=0, std=1) for name in names}
    problem = rt.Problem(declared, lambda **x: 400 - sum(x.values()), correlation=0.5 + 0.5 * np.eye(150))
    assert rt.form(problem).beta == pytest.approx(400 / np.sqrt(150 * 151 / 2), abs=1e-4)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (np.eye(4), "each of 'R', 'S' and 'Q', in that order"),
        (np.diag([1, 4, 1]), "4 on its diagonal for 'S'.*covariance"),
        (np.triu(MATRIX), "not symmetric: it has 0.5 for 'R' and 'S', but 0"),
        ([[1, 0, 2], [0, 1, 0], [2, 0, 1]], "2 for 'R' and 'Q'"),
        ([[1, 0, 0], [0, 1, np.nan], [0, np.nan, 1]], "nan for 'S' and 'Q'"),
        (np.ma.masked_equal(MATRIX, 0.5), "nan for 'R' and 'S'"),
        (1.6 * np.eye(3) - 0.6, "'R', 'S' and 'Q' cannot hold together"),
        (Table(np.eye(2), list("Rs"), list("Rs")), "Did you mean 'S'"),
        (Table(np.eye(2), list("RS"), list("RQ")), "same labels"),
        ([[1, 0], [0]], "square matrix"),
        (0.5, "square matrix"),
    ],
)
def test_what_is_no_correlation_matrix_is_refused(correlation, message):
    with pytest.raises((ValueError, TypeError), match=message):
        inputs_with(correlation)
