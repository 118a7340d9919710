"""Which coordinates are time, or can be marched along as time is.

`places` are those of the conditions, soft or built in.
"""

from collections.abc import Iterable

from ..geometry.domain import Place
from .problem import PhysicsProblem

TIME_NAMES = ("t", "time")
_SPACE_NAMES = ("x", "y", "z", "r")


def has_initial_conditions_only(problem: PhysicsProblem, name: str, places: Iterable[Place]) -> bool:
    """Whether the conditions along it all hold at its start, over the whole of the other coordinates."""
    domain = problem.domain
    if name in problem.periodic or any(name in pair for pair in domain.shapes):
        return False
    own = [dict(place) for place in places if name in place]
    if not own:  # as for algebraic equations
        return name in TIME_NAMES or len(domain) == 1
    return all(place == {name: domain[name][0]} for place in own)


def is_time(problem: PhysicsProblem, name: str, places: Iterable[Place]) -> bool:
    """A usual name decides: a load may repeat in `t`, and a wall may have both its conditions at one `x`."""
    if name in TIME_NAMES or name.lower() in _SPACE_NAMES:
        return name in TIME_NAMES
    return has_initial_conditions_only(problem, name, places)
