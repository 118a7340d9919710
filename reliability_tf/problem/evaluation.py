"""How the methods evaluate a problem's limit state, mode by mode."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.checks import Seed
from ..execution.samples import Samples
from .calling import Calling
from .failure_sample import FailureSample
from .limit_state import CheckedFunction
from .solved import SolvedLimitState
from .system import System


@dataclass(frozen=True)
class Evaluation:
    """What the methods use of a `Problem`, kept apart so that none of it is public.

    Attributes:
        system: How the modes combine, if there are several.
        functions: Each mode by name. A limit state that is no system has one, named "".
        observer: Is shown each batch and its margins, so that the error control learns where a method has been.
        failures: Where a sampler keeps its failures, if anything has asked for them.
    """

    system: System | None
    functions: Mapping[str, CheckedFunction]
    calling: Calling
    observer: Callable[[Samples, Array], None] | None = None
    failures: FailureSample | None = None

    @property
    def vectorized(self) -> bool:
        return all(function.vectorized for function in self.functions.values())

    @property
    def arguments(self) -> set[str]:
        """The inputs that any mode takes."""
        return {name for function in self.functions.values() for name in function.arguments}

    @property
    def solved(self) -> SolvedLimitState | None:
        """One of the modes, if the direct solver evaluates them all."""
        modes = [function.solved for function in self.functions.values()]
        return modes[0] if all(modes) else None

    def generator(self, rng: Seed) -> np.random.Generator:
        """The source of all of one method's random numbers. A log keeps the seed, if the user gave none."""
        log = self.calling.log
        return np.random.default_rng(log.seed() if log and rng is None else rng)

    def margins(self, samples: Samples, *, allow_nan: bool = False) -> Array:
        return self.combine(self.by_mode(samples, allow_nan=allow_nan))

    def by_mode(
        self,
        samples: Samples,
        *,
        allow_nan: bool = False,
        allow_failed: bool = False,
        on_done: Callable[[int], None] = lambda _: None,
    ) -> dict[str, Array]:
        values = {
            name: self.calling.evaluate(name, samples, allow_nan, allow_failed, on_done) for name in self.functions
        }
        if self.observer:
            self.observer(samples, self.combine(values))
        return values

    def combine(self, values: Mapping[str, Array]) -> Array:
        return self.system.combine(values) if self.system else next(iter(values.values()))
