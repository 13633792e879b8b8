"""Failed calculations: counting them, tracing the first, and refusing a model that never calculates."""

from dataclasses import dataclass, field

import numpy as np

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.errors import Fault, InputError, raise_faults
from geordb_xl.core.model import Traceable
from geordb_xl.core.study import FailureMode, Instrument, design_label, element_names, size_of, spans
from geordb_xl.simulation.problem import Problem

ENOUGH_TO_JUDGE = 1000  # A response that fails on this many samples in a row is taken to fail always.
_INPUTS_SHOWN = 12


@dataclass(frozen=True)
class Case:
    """One sample of one design, on which one cell of a response failed."""

    element: int
    values: Floats
    design: int


@dataclass
class Tally:
    """The evaluations so far, and those that failed."""

    samples: int = 0
    evaluations: int = 0
    errors: int = 0  # evaluations in which the response of a failure mode failed
    counts: dict[int, Integers] = field(default_factory=dict)  # by response: failures of each of its cells
    first: dict[int, Case] = field(default_factory=dict)  # by response

    def add(self, later: "Tally") -> None:
        self.samples += later.samples
        self.evaluations += later.evaluations
        self.errors += later.errors
        for row, counts in later.counts.items():
            self.counts[row] = self.counts.get(row, 0) + counts
            self.first.setdefault(row, later.first[row])


def tally_of(problem: Problem, values: Floats, designs: Integers, responses: list[Floats]) -> Tally:
    """Count the failed calculations of one batch."""
    shape = (len(designs), values.shape[1])
    tally, spoilt = Tally(shape[1], shape[0] * shape[1]), np.zeros(shape, bool)
    for row, response in enumerate(responses):
        if not np.isnan(response.min(initial=0)):
            continue
        failed = np.isnan(response)
        sample, design, element = np.unravel_index(failed.T.argmax(), failed.T.shape)
        number = np.broadcast_to(designs, shape)[design, sample]
        tally.counts[row] = failed.sum(axis=(1, 2))
        tally.first[row] = Case(int(element), values[:, sample].copy(), int(number))
        if row < len(problem.study.modes):
            spoilt |= failed.any(axis=0)
    tally.errors = int(np.count_nonzero(spoilt))
    return tally


def check_calculations(problem: Problem, tally: Tally, *, finished: bool) -> None:
    """Raise InputError for a response that always fails, or for any failure if `On error` is `stop`."""
    if finished or tally.samples >= ENOUGH_TO_JUDGE:
        raise_faults(filter(None, (_always_failing(problem, tally, row) for row in tally.counts)))
    if tally.first and problem.study.settings.on_error == "stop":
        row, case = next(iter(tally.first.items()))
        cause = f"A calculation failed, and On error is 'stop': {_story(problem, row, case)}."
        cure = "Make the formula cope with these inputs, bound the variables, or set On error to 'fail'."
        raise InputError(problem.study.responses[row].fault("cell", cause, cure))


def calculation_warnings(problem: Problem, tally: Tally) -> list[str]:
    """How many calculations failed, and the story of the first."""
    study, warnings = problem.study, []
    if tally.errors:
        row = next(row for row in tally.first if row < len(study.modes))
        counted = "safe" if study.settings.on_error == "safe" else "failures"
        warnings.append(
            f"{tally.errors:,} of {tally.evaluations:,} calculations gave an error, a blank or text, and "
            f"were counted as {counted}. The first: {_story(problem, row, tally.first[row])}."
        )
    for row, case in tally.first.items():
        if row >= len(study.modes):
            response = study.responses[row]
            meaning = ", which count as readings that never come" * isinstance(response, Instrument)
            warnings.append(
                f"'{response.name}' could not be calculated in {tally.counts[row].max():,} of "
                f"{tally.evaluations:,} cases{meaning}. The first: {_story(problem, row, case)}."
            )
    return warnings


def _always_failing(problem: Problem, tally: Tally, row: int) -> Fault | None:
    """Dead cells in a range of modes are let through only if they count as safe."""
    response, dead = problem.study.responses[row], tally.counts[row] == tally.evaluations
    strict = isinstance(response, FailureMode) and problem.study.settings.on_error != "safe"
    if not (dead.any() if strict else dead.all()):
        return None
    case = Case(int(dead.argmax()), tally.first[row].values, tally.first[row].design)
    cause = f"'{response.name}' is never a number, in {tally.evaluations:,} tries: {_story(problem, row, case)}."
    cure = "Correct that formula, or link to a cell that holds a number."
    if not dead.all():
        cure += " If such cells of the range are to be ignored, set On error to 'safe'."
    return response.fault("cell", cause, cure)


def _story(problem: Problem, row: int, case: Case) -> str:
    """`Model!C12 gives #NUM!, with phi = 8.1, a = 0.2`"""
    study, response = problem.study, problem.study.responses[row]
    if isinstance(problem.model, Traceable):
        arguments = problem.arguments(case.values[:, None], np.array([[case.design]]))
        what = problem.model.trace(row, case.element, *(argument[0, 0] for argument in arguments))
    else:
        what = f"'{element_names(response.name, size_of(response))[case.element]}' is not a number"
    inputs = [
        f"{variable.name} = {case.values[span.start]:.6g}"
        for variable, span in zip(study.variables[:_INPUTS_SHOWN], spans(study.uncertain), strict=False)
    ]
    if len(study.uncertain) > len(inputs):
        inputs.append("other random inputs")
    return f"{what}, with {', '.join(filter(None, [*inputs, design_label(study.designs[case.design])]))}"
