"""The papers' problems. A `Benchmark` is a black box, and for some the equations too; a `DensityBenchmark` evolves."""

from ._benchmark import Benchmark
from ._burgers import burgers
from ._cascade import cascade
from ._closed_forms import four_branches, linear_sum, oscillator
from ._decay import decay
from ._densities import DensityBenchmark, forced_cantilever, free_cantilever, uncertain_oscillator
from ._elastic_plate import elastic_plate
from ._helmholtz import helmholtz

__all__ = [
    "Benchmark",
    "DensityBenchmark",
    "burgers",
    "cascade",
    "decay",
    "elastic_plate",
    "forced_cantilever",
    "four_branches",
    "free_cantilever",
    "helmholtz",
    "linear_sum",
    "oscillator",
    "uncertain_oscillator",
]
