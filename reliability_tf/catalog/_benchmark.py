"""One problem in its two forms."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..base.checks import check_number
from ..base.quiet import quiet_import
from ..problem.problem import Problem

if TYPE_CHECKING:
    from ..equations.problem import PhysicsProblem


class Benchmark:
    """One of the papers' problems, in the forms that the methods take.

    Attributes:
        black_box: An `rt.Problem` whose limit state is a reference solver or a formula.
    """

    def __init__(self, black_box: Problem, **equations: Any) -> None:
        self.black_box = black_box
        self._equations = equations

    @cached_property
    def physics(self) -> "PhysicsProblem":
        """The same as an `rt.PhysicsProblem`. A problem that its paper treats only as a black box has none."""
        if not self._equations:
            raise AttributeError("This benchmark has no equations for a network to learn. Use its .black_box.")
        with quiet_import():  # TensorFlow loads only for this form
            from ..equations.problem import PhysicsProblem

        return PhysicsProblem(self.black_box.inputs, **self._equations)


def check_case(threshold: float, time: float, end: float) -> None:
    check_number(threshold, "threshold")
    if not 0 <= check_number(time, "time") <= end:
        raise ValueError(f"time={time:g} is outside this problem's interval (0, {end:g}).")
