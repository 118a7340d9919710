"""What every method returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, TypeVar

from scipy import special

from ..base.display import Tabulated
from ..base.errors import warn
from .problem import Problem

Covers = Literal[
    "sampling", "sampling and surrogate", "sampling and discretisation", "sampling, surrogate and discretisation"
]
_PROVISIONAL = ContextVar("provisional", default=False)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Tabulated):
    """A failure probability, and how far to trust it.

    Attributes:
        method: The name of the method.
        pf: The failure probability.
        interval: A 95% interval for `pf`, or `None` if the method cannot estimate its error.
        interval_covers: Which sources of error `interval` counts, in words.
        calls: The number of points at which the true limit state was needed. For equations, the solves.
        converged: Whether the method met its own stopping rule.
        message: Why it stopped.
        surrogate: A `Problem` that evaluates the trained surrogate, if there is one.
    """

    method: str
    pf: float
    interval: tuple[float, float] | None = None
    interval_covers: Covers | None = None
    calls: int
    converged: bool
    message: str
    surrogate: Problem | None = None

    @property
    def beta(self) -> float:
        """The reliability index, -Φ⁻¹(pf)."""
        return float(-special.ndtri(self.pf))

    def _rows(self) -> list[tuple[str, str]]:
        if self.interval is None:
            interval = "none: this method cannot estimate its own error"
        else:
            interval = f"{self.interval[0]:.4g} to {self.interval[1]:.4g}"
            if self.surrogate is not None and self.interval_covers and "surrogate" not in self.interval_covers:
                interval += f" ({self.interval_covers} only: the surrogate's own error is not counted)"
        return [
            ("Pf", f"{self.pf:.4g}"),
            ("95% interval", interval),
            ("beta", f"{self.beta:.4f}"),
            ("calls", f"{self.calls:,}"),
            ("converged", "yes" if self.converged else "NO"),
            ("message", self.message),
        ]


AnyResult = TypeVar("AnyResult", bound=Result)


def announced(result: AnyResult) -> AnyResult:
    """Every public method returns through here, so that stopping short is never silent."""
    if not result.converged and not _PROVISIONAL.get():
        warn(f"{result.method} did not converge. {result.message}")
    return result


@contextmanager
def provisional() -> Iterator[None]:
    """Around a method whose result the caller will amend or replace, and then announce itself."""
    token = _PROVISIONAL.set(True)
    try:
        yield
    finally:
        _PROVISIONAL.reset(token)
