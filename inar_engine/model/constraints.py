"""Conditions that span several parameters, and the optimiser's axes that keep to them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats, Records
from inar_engine.catalogue.parameters import (
    NEARLY_ONE,
    Parameter,
    sums_below_one,
    sums_to_at_most_one,
)
from inar_engine.kernel.layout import RULE
from inar_engine.kernel.parameter_space import AXIS, LINEAR, LOG_COMPLEMENT


@dataclass(frozen=True)
class Constraint:
    """A rule, placed in a model's theta."""

    holds: Callable[[Floats], bool]
    statement: str
    span: slice
    gives_way: tuple[dict[str, float], ...]
    """Groups of parameters with their safest values. The first with a free one keeps the rule."""
    exactly: bool = False
    """Its parameters sum to 1, so the last free one takes what is left."""
    largest_sum: float = 0.0
    """Of its parameters, if that is all that it says."""


def sum_constraint(names: Sequence[str], group: Sequence[str], *, exactly: bool) -> Constraint:
    first = names.index(group[0])
    return Constraint(
        sums_to_at_most_one if exactly else sums_below_one,
        f"{' + '.join(group)} must be {'1' if exactly else 'below 1'}",
        slice(first, first + len(group)),
        (dict.fromkeys(group, 0.0),),
        exactly,
        1.0 if exactly else NEARLY_ONE,
    )


def bounded_by_rule(
    fixed: Mapping[str, float], constraints: Sequence[Constraint]
) -> dict[str, tuple[Constraint, float]]:
    """The free parameters that keep a constraint, with their safest values, in order.

    A later constraint on the same parameter replaces the earlier, and so has to include it.
    """
    found = {}
    for constraint in constraints:
        for group in constraint.gives_way:
            free = {name: (constraint, safe) for name, safe in group.items() if name not in fixed}
            if free:
                found.update(free)
                break
    return found


def axes_of(
    parameters: Sequence[Parameter], fixed: Mapping[str, float], constraints: Sequence[Constraint]
) -> Records:
    names = [parameter.name for parameter in parameters]
    kept = bounded_by_rule(fixed, constraints)
    last_of = {id(constraint): name for name, (constraint, _) in kept.items()}
    order = [name for name in names if name not in fixed and name not in kept] + list(kept)
    axes = np.zeros(len(order), AXIS)
    for axis, name in zip(axes, order, strict=True):
        axis["index"] = index = names.index(name)
        parameter = parameters[index]
        axis["scale"], axis["lower"], axis["upper"] = (
            parameter.scale,
            parameter.floor,
            parameter.cap,
        )
        if name in kept:
            constraint, axis["anchor"] = kept[name]
            axis["rule"] = RULE.address(constraint.holds)
            axis["rule_from"], axis["rule_to"] = constraint.span.start, constraint.span.stop
            axis["largest_sum"] = constraint.largest_sum
            axis["remainder"] = constraint.exactly and last_of[id(constraint)] == name
            if parameter.scale == LOG_COMPLEMENT:  # its limit would race off as it nears 1
                axis["scale"] = LINEAR
    return axes
