"""The papers' problems. Each function returns a `Benchmark`: a black box and the same problem as equations."""

from ._benchmark import Benchmark
from ._burgers import burgers
from ._cascade import cascade
from ._decay import decay

__all__ = ["Benchmark", "burgers", "cascade", "decay"]
