"""A steel tie rod under permanent load and snow: which of its numbers is worth knowing better?"""

import numpy as np
from matplotlib import pyplot

import reliability_tf as rt

problem = rt.Problem(
    inputs={
        "strength": rt.lognormal(mean=390, cov=0.07),  # MPa
        "permanent": rt.normal(mean=80, cov=0.1),  # kN
        "snow": rt.gumbel(mean=55, cov=0.3),  # kN, the greatest in 50 years
        "diameter": 30.0,  # mm
    },
    limit_state=lambda strength, permanent, snow, diameter: strength * np.pi * diameter**2 / 4000 - permanent - snow,
)


def main() -> tuple:
    by_form, by_sampling = rt.sensitivities(problem), rt.sensitivities(problem, method=rt.estimate, rng=0)
    print(by_form, by_sampling, sep="\n")
    print(f"Each millimetre of diameter adds {by_form.beta['diameter']['value']:.2f} to beta.")
    return by_form, by_sampling


if __name__ == "__main__":
    rt.plot_sensitivities(main()[1])
    pyplot.show()
