"""What `rt.sensitivities` returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..base.checks import unknown_name
from ..base.display import Tabulated
from ..estimators.tally import Interval
from ..problem.result import Result
from .parameters import Key


class _ByInput(dict):
    """A pair is found in either order, and a missing key says why it is missing."""

    def __init__(self, left_out: Mapping[Key, str]) -> None:
        super().__init__()
        self.left_out = left_out

    def __missing__(self, key: Key) -> dict:
        if isinstance(key, tuple):
            if key[::-1] in self:
                return self[key[::-1]]
            raise KeyError(
                f"The problem states no dependence of {key!r}. To vary it, give it a correlation of 0 as a pair, "
                f"{{{key!r}: 0}}; the zeros of a matrix are left out."
            )
        if key in self.left_out:
            raise KeyError(f"There is no sensitivity to {key!r}, which {self.left_out[key]}.")
        raise KeyError(unknown_name("The index", key, "inputs", (each for each in self if isinstance(each, str))))


def by_input(entries: Mapping[tuple[Key, str], object], left_out: Mapping[Key, str]) -> dict:
    table = _ByInput(left_out)
    for (key, kind), value in entries.items():
        table.setdefault(key, {})[kind] = value
    return table


def label(key: Key, kind: str) -> str:
    return f"{key if isinstance(key, str) else ', '.join(key)} {kind}"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sensitivities(Tabulated):
    """Derivatives, indexed by an input or a pair of inputs, and then by the parameter: `beta["R"]["mean"]`.

    The parameters are "mean" and "std", "value" for a constant, and "correlation" or a copula's "tau" for a pair.

    Attributes:
        method: The name of the method.
        beta: The derivatives of the reliability index.
        pf: The derivatives of the failure probability.
        beta_interval: A 95% interval for the sampling error of each derivative of beta, or `None` for FORM and SORM.
        pf_interval: The same for the derivatives of Pf.
        parameters: The parameters' own values.
        result: The method's result for the problem as it stands.
        calls: Those of the method, and any that the derivatives needed.
        converged: Whether the method converged.
        message: What the derivatives rest on, and which inputs have none.
    """

    method: str
    beta: Mapping[Key, Mapping[str, float]]
    pf: Mapping[Key, Mapping[str, float]]
    beta_interval: Mapping[Key, Mapping[str, Interval]] | None
    pf_interval: Mapping[Key, Mapping[str, Interval]] | None
    parameters: Mapping[Key, Mapping[str, float]]
    result: Result
    calls: int
    converged: bool
    message: str

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("Pf", f"{self.result.pf:.4g}"), ("beta", f"{self.result.beta:.4f}")]
        width = max((len(label(key, kind)) for key, kinds in self.beta.items() for kind in kinds), default=0)
        for key, kinds in self.beta.items():
            for kind, value in kinds.items():
                error = f" ± {self.beta_interval[key][kind][1] - value:.2g}" if self.beta_interval else ""
                rows.append(("" if rows[2:] else "d beta by", f"{label(key, kind):<{width}}  {value:+.4g}{error}"))
        verdict = "yes" if self.converged else "NO"
        return [*rows, ("calls", f"{self.calls:,}"), ("converged", verdict), ("message", self.message)]
