"""Series and parallel systems of named failure modes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import numpy as np

from ..base.arrays import Array

Mode = Callable[..., Any]


@dataclass(frozen=True)
class System:
    """What `rt.series` and `rt.parallel` return: a limit state made of named parts.

    Attributes:
        kind: "series" or "parallel".
        parts: The parts by name, each a function or another system.
    """

    kind: Literal["series", "parallel"]
    parts: Mapping[str, Mode]

    def __post_init__(self) -> None:
        if not self.parts:
            raise ValueError(f"rt.{self.kind} needs named limit states, as in rt.{self.kind}(bending=..., shear=...).")
        for name, part in self.parts.items():
            if not isinstance(name, str) or not callable(part):
                raise TypeError(f"Each mode must be a name with a function or a system, not {name!r}: {part!r}.")
        names = [name for name, _ in self.modes()]
        for name, function in self.modes():
            # One mode may appear in several branches, but one name cannot mean two things.
            if function is not self.modes()[names.index(name)][1]:
                raise ValueError(f"Two different modes are both called {name!r}. Rename one.")

    def modes(self) -> list[tuple[str, Mode]]:
        """The pairs `(name, function)` of all its modes, with those of nested systems."""
        return [
            mode
            for name, part in self.parts.items()
            for mode in (part.modes() if isinstance(part, System) else [(name, part)])
        ]

    def combine(self, values: Mapping[str, Array]) -> Array:
        """The system's value from those of its modes, by name: the least in series, and the greatest in parallel."""
        parts = [
            part.combine(values) if isinstance(part, System) else values[name] for name, part in self.parts.items()
        ]
        return reduce(np.minimum if self.kind == "series" else np.maximum, parts)

    def __call__(self, solution: Any, /) -> Array:
        """As the limit state of a physics problem. `rt.Problem` evaluates the modes itself, each on its own inputs."""
        return self.combine({name: function(solution) for name, function in dict(self.modes()).items()})


def series(modes: Mapping[str, Mode] | None = None, /, **named: Mode) -> System:
    """A limit state that fails when any of its modes fails.

    Give each mode as a keyword argument, or all of them in a dictionary by name. Each is a limit state, which may have
    its own units, or be a system itself.

    >>> import reliability_tf as rt
    >>> chain = rt.series(weak=lambda load: 2 - load, strong=lambda load: 3 - load)
    >>> rt.Problem({"load": rt.normal(mean=0, std=1)}, chain).evaluate(load=2.5)
    array([-0.5])
    """
    return System("series", _parts(modes, named))


def parallel(modes: Mapping[str, Mode] | None = None, /, **named: Mode) -> System:
    """A limit state that fails only when all of its modes fail. The modes are given as in `rt.series`."""
    return System("parallel", _parts(modes, named))


def _parts(modes: Mapping[str, Mode] | None, named: Mapping[str, Mode]) -> dict[str, Mode]:
    if modes is not None and not isinstance(modes, Mapping):
        raise TypeError("Give each mode a name, as a keyword (bending=...) or in a dictionary.")
    return {**(modes or {}), **named}
