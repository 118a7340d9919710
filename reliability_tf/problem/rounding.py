"""The numbers that a problem's programs read, which are those drawn, rounded by the formats of their placeholders."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import warn
from ..execution.number_format import DoesNotFit, NumberFormat
from ..execution.program import ExternalProgram
from ..execution.samples import Samples
from ..execution.templates import WIDEN, Placeholder
from ..inputs.inputs import Inputs

# Rounding that moves an input by d standard deviations can move Pf by a factor exp(βd). Here that is 5% at β = 4.
_SMALL_SHIFT = 0.0125
# Even among many inputs, where the errors cancel, rounding adds d²/3 to a variance. Here that adds 4% to Pf at β = 4.
_LARGEST_SHIFT = 0.125
_CONSTANT_COV = 0.05  # a constant is judged as if it had an ordinary input's scatter
# Out to 1 in 3 million. The spacing is no round number, so that the values do not fall in step with the decimals.
_STANDARD = np.linspace(-5, 5, 308)
# Toward a bound the values crowd together, and no format can tell them apart.
_REACH, _REACH_TO_BOUND = 4.0, 2.0


class Rounding:
    """Made with the problem, which it refuses if a format cannot write an input."""

    def __init__(self, inputs: Inputs, programs: Iterable[ExternalProgram]) -> None:
        self._variables: dict[tuple[str, int | None], list[list[Placeholder]]] = {}
        self._ranges: dict[str, _Range] = {}
        warnings: dict[str, str] = {}
        for program in programs:
            for (name, element), placeholders in program.passed.items():
                if name not in self._ranges:
                    self._ranges[name] = _Range(name, inputs)
                if caveat := self._ranges[name].check(placeholders):
                    warnings.setdefault(name, caveat)
                if self._ranges[name].is_random:
                    self._variables.setdefault((name, element), []).append(placeholders)
        for caveat in warnings.values():
            warn(caveat)

    def written(self, samples: Samples) -> Samples:
        """All modes get one number: the finest that a program writes, of the program that rounds most."""
        if not self._variables:
            return samples
        result = {name: np.array(values, float) for name, values in samples.items()}
        for (name, element), programs in self._variables.items():
            column, rounded = result[name] if element is None else result[name][:, element], self._ranges[name].rounded
            for row, drawn in enumerate(column.tolist()):
                with suppress(DoesNotFit):  # the call then fails, with this sample
                    by_program = [
                        min((abs((value := rounded(each.format, drawn)) - drawn), value) for each in placeholders)
                        for placeholders in programs
                    ]
                    column[row] = max(by_program)[1]
        return result

    def first_cut(self, samples: Mapping[str, Array]) -> Placeholder | None:
        """One at which the first release wrote one of these samples with too many characters."""
        for (name, element), programs in self._variables.items():
            column = (samples[name] if element is None else samples[name][:, element]).tolist()
            for placeholder in (each for placeholders in programs for each in placeholders):
                if any(map(placeholder.format.was_cut, column)):
                    return placeholder
        return None


class _Shifts(NamedTuple):
    """The most that a format moves an input, in standard deviations."""

    central: float  # within one of them from the median
    worst: float
    is_flat: bool  # whether it writes 95% of the values alike


class _Range:
    """The values that one input takes. They are found only if a format needs them, since quantiles can be slow."""

    def __init__(self, name: str, inputs: Inputs) -> None:
        self._name, self._joint, self.is_random = name, inputs.joint, name in inputs.joint.marginals
        self._is_continuous = self.is_random and name not in inputs.joint.discrete
        self._low, self._high = inputs.joint.marginals[name].support() if self.is_random else (-np.inf, np.inf)
        self._shifts: dict[NumberFormat, _Shifts] = {}

    @cached_property
    def _values(self) -> Array:
        """At `_STANDARD`."""
        if self.is_random:
            return self._joint.marginals[self._name].from_standard(_STANDARD)
        return np.full(len(_STANDARD), self._joint.constants[self._name])

    @property
    def _scatter(self) -> float:
        """For a normal variable, its standard deviation. For a discrete one, its smallest step."""
        if self._is_continuous:
            return float(np.ptp(np.interp([-1, 1], _STANDARD, self._values))) / 2
        steps = np.diff(np.unique(self._values))
        return float(steps.min()) if len(steps) else _CONSTANT_COV * abs(float(self._values[0]))

    def rounded(self, style: NumberFormat, drawn: float) -> float:
        """Never outside the input's range, unless it was drawn there or is meant to be a whole number."""
        value, moved = style.rounded(drawn), drawn
        if self._low <= drawn <= self._high and not style.is_whole:
            inward = drawn - value
            while not self._low <= value <= self._high and self._low <= (moved := moved + inward) <= self._high:
                value, inward = style.rounded(moved), 2 * inward
        return value

    def check(self, placeholders: list[Placeholder]) -> str | None:
        """Raises if the program cannot get the input, and returns a warning if it gets it only roughly."""
        faults = [self._fault(placeholder) for placeholder in placeholders]
        if all(is_fatal for is_fatal, _ in faults):  # beside a fine one, a coarse one may be only a title
            raise ValueError(faults[0][1])
        return next((message for _, message in faults if message), None)

    def _fault(self, placeholder: Placeholder) -> tuple[bool, str]:
        """Whether it is fatal, and the message, which is empty if there is no fault."""
        style, name = placeholder.format, self._name
        if not style.style:  # 13 digits or more
            return False, ""
        central, worst, is_flat = self._measured(placeholder)
        typical = float(np.interp(0.5, _STANDARD, self._values))
        text = style.write(typical).strip()
        example = f"{placeholder.place} has {placeholder}, which writes {typical:.6g} as {text}"
        remedy = "Give it more digits, or an exponent as in .6e."
        if not self.is_random and central > _SMALL_SHIFT:
            return central > _LARGEST_SHIFT, f"{example}, so the solver gets another {name!r}. {remedy}"
        if style.is_whole and not is_flat:  # it may be a count
            central, worst = 0, 0 if style.kind == "d" else worst
            remedy += f" If a whole number is meant, write {placeholder._replace(format=NumberFormat.parse('d'))}."
        if central > _LARGEST_SHIFT:
            spread = f"whose values spread by only about {self._scatter:.2g}"
            return True, f"{example}. That rounds away the scatter of {name!r}, {spread}. {remedy}"
        if worst > _SMALL_SHIFT:
            shift = f"moves {name!r} by up to {worst:.2g} standard deviations"
            return False, f"{example}. Such rounding {shift}, which can change Pf by more than 5%. {remedy}"
        if style.grouping == "," and np.abs(self._values).max() >= 1000:
            return False, f"{example}. Most solvers end a number at a comma. Drop the comma from the format."
        return False, ""

    def _measured(self, placeholder: Placeholder) -> _Shifts:
        if (style := placeholder.format) not in self._shifts:
            try:
                written = np.array([style.rounded(value) for value in self._values.tolist()])
            except DoesNotFit as error:
                verb = "can reach a value that is" if self.is_random else "is"
                raise ValueError(
                    f"{placeholder.place} has {placeholder}, but {self._name!r} {verb} too long: {error}. {WIDEN}"
                ) from None
            lowest, highest = (_REACH_TO_BOUND if np.isfinite(end) else _REACH for end in (self._low, self._high))
            errors, judged = np.abs(written - self._values), np.clip(_STANDARD, -lowest, highest) == _STANDARD
            with np.errstate(divide="ignore", invalid="ignore"):
                central = errors[np.abs(_STANDARD) <= 1] / self._scatter
                exact = self._is_continuous and self._name not in self._joint.conditional  # else no slope is known
                local = (errors / (np.gradient(self._values, _STANDARD) if exact else self._scatter))[judged]
            near, anywhere = (float(np.max(shifts, where=shifts > 0, initial=0)) for shifts in (central, local))
            is_flat = bool(anywhere) and not np.ptp(written[np.abs(_STANDARD) <= 2])
            self._shifts[style] = _Shifts(near, max(near, anywhere), is_flat)
        return self._shifts[style]
