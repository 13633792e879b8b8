"""Finding the design that a user names by its parameters' values."""

import math
from collections.abc import Mapping

from geordb_xl.core.errors import refusal
from geordb_xl.core.names import suggestion
from geordb_xl.core.study import DesignParameter, DesignValue, Study, design_label, value_label


def find_design(study: Study, wanted: Mapping[str, DesignValue]) -> int:
    """The number of the design with these parameter values."""
    if len(study.shortlist) == 1 and not wanted:
        return 0
    values = allowed_values(study, wanted)
    if not study.shortlist:
        number = 0
        for parameter, value in zip(study.parameters, values, strict=True):
            number = number * len(parameter.values) + parameter.values.index(value)
        return number
    for number, listed in enumerate(study.shortlist):
        if all(map(_same_value, listed, values)):
            return number
    cause = f"The run of `size` holds only the chosen design and its neighbours, and not {design_label(wanted)}."
    raise refusal("", cause, f"Name one of these: {'; '.join(map(design_label, study.designs))}.")


def allowed_values(study: Study, wanted: Mapping[str, DesignValue]) -> tuple[DesignValue, ...]:
    """These values in the order of the parameters, and as the study spells them. Raises InputError if it lacks one."""
    names = [parameter.name for parameter in study.parameters]
    for name in wanted.keys() - set(names):
        cure = f"{suggestion(name, names)}The design parameters are: {', '.join(names) or 'none'}."
        raise refusal("", f"'{name}' is not a design parameter.", cure)
    return tuple(_allowed_value(parameter, wanted.get(parameter.name)) for parameter in study.parameters)


def _allowed_value(parameter: DesignParameter, value: DesignValue | None) -> DesignValue:
    values = parameter.values
    cure = f"Give {parameter.name} one of: {', '.join(map(value_label, values[:30]))}."
    if parameter.is_continuous:
        cure = f"Give {parameter.name} a number from {value_label(values[0])} to {value_label(values[-1])}."
    if value is None:
        if len(values) > 1:
            raise refusal("", f"No value is given for '{parameter.name}'.", cure)
        return values[0]
    if (listed := next((each for each in values if _same_value(each, value)), None)) is not None:
        return listed
    if parameter.is_continuous and not isinstance(value, str) and float(values[0]) <= value <= float(values[-1]):
        return value
    raise refusal("", f"The study has no design with {parameter.name} = {value_label(value)}.", cure)


def _same_value(listed: DesignValue, typed: DesignValue) -> bool:
    """Texts are compared as Excel compares them, whatever their letter case."""
    if isinstance(listed, str) or isinstance(typed, str):
        return value_label(listed).casefold() == value_label(typed).casefold()
    return math.isclose(listed, typed, rel_tol=1e-9)
