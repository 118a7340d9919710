"""The lightest timber floor beam that is both strong and stiff enough, and the partial factors that it implies."""

from matplotlib import pyplot

import reliability_tf as rt

SPAN = 5000.0  # mm
INPUTS = {
    "strength": rt.lognormal(mean=36, cov=0.2),  # MPa, in bending
    "modulus": rt.lognormal(mean=11_000, cov=0.13),  # MPa
    "permanent": rt.normal(mean=1.2, cov=0.1),  # N/mm
    "imposed": rt.gumbel(mean=1.5, cov=0.35),  # N/mm, the greatest in 50 years
}


def beam(width: float, depth: float) -> dict[str, rt.Problem]:
    section_modulus, second_moment = width * depth**2 / 6, width * depth**3 / 12
    return {
        "bending": rt.Problem(
            INPUTS,
            lambda strength, permanent, imposed: strength * section_modulus - (permanent + imposed) * SPAN**2 / 8,
        ),
        "deflection": rt.Problem(
            INPUTS,
            lambda modulus, permanent, imposed: (
                SPAN / 200 - 5 * (permanent + imposed) * SPAN**4 / (384 * modulus * second_moment)
            ),
        ),
    }


def main() -> tuple:
    design = rt.design(
        beam,
        variables={"width": (45, 200), "depth": (120, 400)},  # mm
        cost=lambda width, depth: width * depth,
        beta={"bending": 3.8, "deflection": 1.5},
        constraints=lambda width, depth: 4 * width - depth,  # or else it could buckle sideways
        rng=0,
    )
    bending = rt.form(beam(**design.values)["bending"])
    factors = bending.partial_factors({"strength": 0.05, "permanent": "mean", "imposed": 0.98})
    print(design)
    print("Design value over characteristic value:", {name: round(factor, 2) for name, factor in factors.items()})
    return design, factors


if __name__ == "__main__":
    bending = beam(**main()[0].values)["bending"]
    ax = rt.plot_limit_state(bending, rt.form(bending), variables=("imposed", "strength"))
    ax.set(xlabel="Imposed load, N/mm", ylabel="Bending strength, MPa")
    pyplot.show()
