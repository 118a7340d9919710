"""What a problem needs to know of a limit state that the library's own solver evaluates."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from ..base.arrays import Array
from ..base.errors import EvaluationError
from ..execution.identity import Version
from ..execution.samples import Samples, describe_sample

BUDGET = 300.0  # seconds of the solver's counted work, for one run of a method on equations; chosen


class SolvedLimitState(ABC):
    """Unlike a user's function, it can say which samples of a batch failed and why, and what it is made of."""

    @property
    @abstractmethod
    def work(self) -> float:
        """Roughly the seconds that a sample takes. It is counted, not timed, so runs repeat."""

    @property
    @abstractmethod
    def has_budget(self) -> bool:
        """Whether `BUDGET` holds. It does not for a black box that the user made."""

    @abstractmethod
    def attempt(self, samples: Samples) -> tuple[Array, Mapping[int, str]]:
        """The values, and the cause of each row at which the solver failed. Those values are NaN."""

    @abstractmethod
    def version(self, label: str) -> Version:
        """What a log must find unchanged."""

    def __call__(self, /, **samples: Array) -> Array:
        values, causes = self.attempt(samples)
        if causes:
            raise solver_error(samples, causes, len(values))
        return values


def solver_error(samples: Samples, causes: Mapping[int, str], count: int) -> EvaluationError:
    row = min(causes)
    where = f"at {len(causes):,} of {count:,} samples, such as" if count > 1 else "at"
    return EvaluationError(
        f"The solver failed {where} {describe_sample(samples, row)}\n{causes[row]}\nSuch a sample counts as neither "
        "safe nor failed. Check the equations there, or give the inputs distributions that avoid it. For an interval "
        'that spans both outcomes, give an estimator rt.black_box(problem, on_error="bound").'
    )
