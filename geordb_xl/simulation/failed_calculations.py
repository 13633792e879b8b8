"""Failed calculations: counting them, tracing the first, and refusing a model that never calculates.

A response that only Excel can find is not a failed calculation. It is counted separately, as unknown.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.errors import Fault, InputError, raise_faults
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.model import ENDLESS_CURE, MAY_NEVER_END, MOST_ENDLESS, Traceable, is_unknown
from geordb_xl.core.run import Run
from geordb_xl.core.study import DesignValue, FailureMode, Study, design_label, element_names, size_of
from geordb_xl.simulation.problem import Problem
from geordb_xl.text.phrases import first_few

ENOUGH_TO_JUDGE = 1000  # A response that fails on this many samples in a row is taken to fail always.
_INPUTS_SHOWN = 12  # A message lists at most this many inputs, to stay readable.


@dataclass(frozen=True)
class FailedCalculation:
    """One sample of one design, on which one cell of a response was not a number."""

    row: int
    element: int
    values: Floats
    design: dict[str, DesignValue]


@dataclass
class Tally:
    """The evaluations so far, and those that gave no number."""

    samples: int = 0
    evaluations: int = 0
    errors: int = 0  # evaluations in which the response of a failure mode failed
    unknown: int = 0  # evaluations in which the response of a failure mode was unknown
    counts: dict[int, Integers] = field(default_factory=dict)  # by response: how often each cell was no number
    first: dict[int, FailedCalculation] = field(default_factory=dict)  # by response: its first failed calculation
    first_unknown: FailedCalculation | None = None
    unknown_samples: int = 0  # samples in which that was so for any design
    unknown_to_trace: FailedCalculation | None = None  # from the last batch, if it made `unknown_samples` double

    def add(self, later: "Tally") -> None:
        self.samples += later.samples
        self.evaluations += later.evaluations
        self.errors += later.errors
        self.unknown += later.unknown
        doublings = (self.unknown_samples // MOST_ENDLESS).bit_length()
        self.unknown_samples += later.unknown_samples
        has_doubled = (self.unknown_samples // MOST_ENDLESS).bit_length() > doublings
        self.unknown_to_trace = later.first_unknown if has_doubled else None
        # The earlier cases win, and keep their place at the front of the dict.
        self.first = self.first | later.first | self.first
        self.first_unknown = self.first_unknown or later.first_unknown
        for row, counts in later.counts.items():
            self.counts[row] = self.counts.get(row, 0) + counts


def tally_of(problem: Problem, values: Floats, designs: Integers, responses: list[Floats]) -> Tally:
    """Count the failed calculations of one batch."""
    shape = (len(designs), values.shape[1])
    tally = Tally(shape[1], shape[0] * shape[1])
    spoilt = np.zeros((2, *shape), bool)

    def first(row: int, flags: Flags) -> FailedCalculation:
        sample, design, element = np.unravel_index(flags.T.argmax(), flags.T.shape)
        number = np.broadcast_to(designs, shape)[design, sample]
        return FailedCalculation(
            row, int(element), values[:, sample].copy(), problem.of_design(int(number)).study.designs[0]
        )

    for row, response in enumerate(responses):
        if not np.isnan(response.min(initial=0)):
            continue
        failed = np.isnan(response)
        tally.counts[row] = failed.sum(axis=(1, 2))
        if row < len(problem.study.modes):
            failed &= ~(unknown := is_unknown(response))
            spoilt |= [failed.any(axis=0), unknown.any(axis=0)]
            tally.first_unknown = tally.first_unknown or (first(row, unknown) if unknown.any() else None)
        if failed.any():
            tally.first[row] = first(row, failed)
    if tally.counts:
        tally.errors, tally.unknown = np.count_nonzero(spoilt, axis=(1, 2)).tolist()
        tally.unknown_samples = int(spoilt[1].any(axis=0).sum())
    return tally


def check_calculations(problem: Problem, tally: Tally, *, finished: bool) -> None:
    """Raise InputError for a response that is never a number, or for any failure if `On error` is `stop`.

    Endless loops stop the run too, since each takes seconds. Tracing one sample is what shows them, so that is done
    when MOST_ENDLESS samples have been unknown, and again each time that their number has doubled.
    """
    if (case := tally.unknown_to_trace) and MAY_NEVER_END in (story := _story(problem, case)):
        cause = f"{tally.unknown_samples:,} of the first {tally.samples:,} samples have no result. In one, {story}."
        raise InputError(problem.study.responses[case.row].fault("cell", cause, ENDLESS_CURE))
    if tally.counts and (finished or tally.samples >= ENOUGH_TO_JUDGE):
        raise_faults(filter(None, (_always_failing(problem, tally, row) for row in tally.counts)))
    study = problem.study
    if case := next((one for row, one in tally.first.items() if study.on_error(study.responses[row]) == "stop"), None):
        cause = f"A calculation failed, and On error is 'stop': {_story(problem, case)}."
        cure = "Make the formula cope with these inputs, bound the variables, or set On error to 'fail'."
        raise InputError(problem.study.responses[case.row].fault("cell", cause, cure))


def calculation_warnings(problem: Problem, tally: Tally) -> list[Finding]:
    """Warnings that say how many calculations gave no number, and describe the first."""
    study, findings = problem.study, []
    if tally.errors:
        cases = [case for row, case in tally.first.items() if row < len(study.modes)]
        findings.append(
            finding(
                "failed-calculations",
                f"{tally.errors:,} of {tally.evaluations:,} calculations gave an error, a blank or text, and were "
                f"counted as {_counted_as(study, cases)}. The first: {_story(problem, cases[0])}.",
            )
        )
    if tally.first_unknown:
        findings.append(
            finding(
                "unknown-calculations",
                f"In {tally.unknown:,} of {tally.evaluations:,} calculations we cannot tell what Excel would give. "
                "They are not counted in Pf, but each interval allows for all of them being safe and for all of them "
                f"failing. The engine 'excel' can calculate them. The first: "
                f"{_story(problem, tally.first_unknown)}.",
            )
        )
    for row, case in tally.first.items():
        if row >= len(study.modes):
            response = study.responses[row]
            findings.append(
                finding(
                    "failed-calculations",
                    f"'{response.name}' could not be calculated in {tally.counts[row].max():,} of "
                    f"{tally.evaluations:,} cases. The first: {_story(problem, case)}.",
                    about=response.name,
                )
            )
    return findings


def _counted_as(study: Study, cases: list[FailedCalculation]) -> str:
    modes = [study.modes[case.row] for case in cases]
    safe = [f"'{mode.name}'" for mode in modes if study.on_error(mode) == "safe"]
    if len(safe) == len(modes):
        return "safe"
    return f"safe for {first_few(safe)}, and otherwise as failures" if safe else "failures"


def with_steering_noted(run: Run) -> Run:
    """The run, with a caution beside each count of calculations that gave no number, unless all were direct samples."""
    if not run.is_steered:
        return run
    caution = " Some of the calculations were steered towards failure, so that share is no probability."
    findings = [
        replace(one, message=one.message + caution)
        if one.code in ("failed-calculations", "unknown-calculations")
        else one
        for one in run.findings
    ]
    return replace(run, findings=tuple(findings))


def _always_failing(problem: Problem, tally: Tally, row: int) -> Fault | None:
    """The fault of a response that has never been a number, or None.

    In a range of failure modes, one such cell is a fault unless On error is `safe`. Otherwise all cells must be such.
    """
    response = problem.study.responses[row]
    dead = tally.counts[row] == tally.evaluations
    strict = isinstance(response, FailureMode) and problem.study.on_error(response) != "safe"
    if not (dead.any() if strict else dead.all()) or not (case := tally.first.get(row, tally.first_unknown)):
        return None
    case = replace(case, row=row, element=int(dead.argmax()))
    cause = f"'{response.name}' is never a number, in {tally.evaluations:,} tries: {_story(problem, case)}."
    cure = "Correct that formula, or link to a cell that holds a number."
    if row not in tally.first:
        cure = "Write that formula another way, or use the engine 'excel'."
    elif not dead.all():
        cure += " If such cells of the range are to be ignored, set On error to 'safe'."
    return response.fault("cell", cause, cure)


def _story(problem: Problem, case: FailedCalculation) -> str:
    """Describe a failed calculation, as in `Model!C12 gives #NUM!, with phi = 8.1, a = 0.2`."""
    study, response = problem.study, problem.study.responses[case.row]
    sampled = problem.arguments(case.values[:, None], np.array([[0]]))[: len(study.uncertain)]
    if isinstance(problem.model, Traceable):
        arguments = [*(argument[0, 0] for argument in sampled), *map(np.asarray, case.design.values())]
        what = problem.model.trace(case.row, case.element, *arguments)
    else:
        what = f"'{element_names(response.name, size_of(response))[case.element]}' is not a number"
    varying = problem.joint.random_variables
    inputs = [f"{study.variables[row].name} = {sampled[row].item():.6g}" for row in varying[:_INPUTS_SHOWN]]
    if len(varying) > len(inputs) or study.fields:
        inputs.append("other random inputs")
    return f"{what}, with {', '.join(filter(None, [*inputs, design_label(case.design)])) or 'the constants'}"
