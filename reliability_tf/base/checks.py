"""Checks of arguments, and the wording that their errors share."""

import difflib
import keyword
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

Seed = int | np.random.Generator | None


def storable_seed(rng: Seed) -> int:
    """One integer that decides a whole run."""
    generator = np.random.default_rng(rng)  # also refuses what is no seed
    return int(rng) if isinstance(rng, int | np.integer) else int(generator.integers(2**53))


def listing(names: Iterable[str], most: int = 12) -> str:
    """Quote names for a sentence: 'a', 'b' and 'c'."""
    quoted = [repr(name) for name in names]
    if len(quoted) > most:
        quoted[most:] = [f"{len(quoted) - most} more"]
    if len(quoted) < 2:
        return "".join(quoted) or "none"
    return f"{', '.join(quoted[:-1])} and {quoted[-1]}"


def unknown_name(asker: str, name: object, kind: str, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`, with the nearest one suggested."""
    by_lower_case = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return f"{asker} asks for {name!r}, but the {kind} are {listing(known)}.{hint}"


def check_identifier(name: object, kind: str) -> str:
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
        raise ValueError(
            f"The {kind} name {name!r} cannot be written as a Python variable. "
            "Use letters, digits and underscores, and avoid keywords such as 'lambda'."
        )
    return name


def is_distribution(value: object) -> bool:
    return hasattr(value, "cdf")


def check_number(value: Any, name: str) -> float:
    if is_distribution(value):
        raise TypeError(
            f"{name} must be a number, but it is itself a distribution. To make it random, declare it as an input of "
            "its own, and use that in the limit state or in rt.conditional."
        )
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value!r}.")
    return float(value)


def check_positive(value: Any, name: str) -> float:
    if check_number(value, name) <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}.")
    return float(value)


def check_count(value: Any, name: str, least: int = 1, most: float = math.inf) -> int:
    """A whole number within limits. Floats such as 1e6 are accepted."""
    if not check_number(value, name).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    if value < least:
        raise ValueError(f"{name} must be at least {least:,}, not {value!r}.")
    if value > most:
        raise ValueError(f"{name} is {value:,}, but the limit is {int(most):,}. Use a smaller value.")
    return int(value)


def check_choice(value: Any, name: str, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(unknown_name(name, value, "choices", choices))
    return value


def check_interval(interval: Any, name: str) -> tuple[float, float]:
    try:
        low, high = interval
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (low, high), not {interval!r}.") from None
    low, high = check_number(low, f"The low end of {name}"), check_number(high, f"The high end of {name}")
    if low >= high:
        raise ValueError(f"{name} is the empty interval ({low:g}, {high:g}). Give (low, high) with low < high.")
    return low, high
