"""The papers' problems. Each function returns a `Benchmark`: a black box, and for some the equations too."""

from ._benchmark import Benchmark
from ._burgers import burgers
from ._cascade import cascade
from ._closed_forms import four_branches, linear_sum, oscillator
from ._decay import decay
from ._helmholtz import helmholtz

__all__ = ["Benchmark", "burgers", "cascade", "decay", "four_branches", "helmholtz", "linear_sum", "oscillator"]
