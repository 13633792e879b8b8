"""Findings: the one way in which a command warns of something, or asks the engineer about it."""

from dataclasses import dataclass
from typing import Literal

from geordb_xl.core.errors import Fault

Level = Literal["warning", "question"]

QUESTIONS = {
    "model-factor": "A Consequence class is used, but no variable allows for the error of the calculation model.",
    "load-period": "A Consequence class is used, but a load does not say for how many years it is the largest value.",
    "implied-mean": "The mean of a strength was inferred from its Characteristic value.",
    "built-in-factors": "The calculation seems to hold safety or partial factors that are not 1.",
    "search-limit": "The chosen design's direct samples are too few to rule out a hidden way to fail.",
}
"""The result rests on something that only the engineer knows."""

WARNINGS = {
    # The Uncertainty sheet
    "ignored-entry": "Something on the Uncertainty sheet has no effect.",
    "doubtful-entry": "An entry is used, but may not be what was meant, such as a date or a hidden row.",
    "reversed-criterion": "Fails when may state the condition for safety.",
    "verdict-text": "A verdict cell may never give the word of its criterion, or gives other words too.",
    "unused-acceptance": "A row of the Accepted table matches no finding.",
    # Statistics
    "few-tests": "Having so few tests costs much reliability.",
    "test-scatter": "The scatter of the tests contradicts the given SD or COV.",
    "trend": "The tests change with depth, and the row does not allow for it.",
    "dependent-tests": "Neighbouring tests are alike, but are counted as independent.",
    "paired-tests": "The tests of two variables go together, but no correlation is given.",
    "outlier": "A test lies too far from the others to be chance.",
    "cut-distribution": "Lower and Upper cut away more than half of a distribution.",
    "statistic-reads-input": "A statistic reads the cell of another random input, which is taken at its typed value.",
    "wrong-sign": "A quantity that should keep its sign is too likely to change it.",
    "characteristic": "A Characteristic value does not fit its Fractile, or the side on which the design fails.",
    "unusual-scatter": "A COV is unusual for its Property, or the Property is unknown.",
    "averaging": "Spatial averaging is applied where it may not belong.",
    "correlation-kind": "A correlation cannot be taken as Pearson's.",
    "coarse-field": "The cells of a random field are large beside its correlation length.",
    "field-overshoot": "Exact observations make a random field swing beyond them.",
    # The calculation
    "solved-number": "A typed number seems to have been solved for, but stays the same for every sample.",
    "twin": "One quantity seems to be typed in two cells, of which only one varies.",
    "unequal-tie": "Cells that are tied to one input hold different numbers.",
    "other-add-in": "The workbook was set up for another simulation program, whose inputs stay fixed here.",
    "unused-input": "An input reaches no response.",
    "constant-response": "A response does not vary from sample to sample.",
    "saved-values": "Values that are saved in the workbook stand in for a calculation.",
    "differs-from-excel": "Our values differ from Excel's, or may.",
    "slow-calculation": "Part or all of the model is calculated one sample at a time, or by Excel itself.",
    "converted-copy": "A copy of the workbook differs from the original.",
    "failed-calculations": "Some calculations gave an error, a blank or text.",
    "unknown-calculations": "Some values can be calculated only by Excel itself.",
    "solver-file": "A part of a solver's file is missing, or was not read.",
    "solver-changed": "A solver's earlier runs were reused, although a file that its command names has changed.",
    # The simulation and its analysis
    "undecided": "A design's 95% interval includes the target.",
    "not-monotone": "Pf both rises and falls along a design parameter, so `size` may have missed a cheaper design.",
    "search-unfinished": "`size` stopped while it still had designs to try, so a cheaper one may exist.",
    "no-cost": "There is no Cost by which to choose among the designs.",
    "budget-spent": "The Budget or the memory ran out before the Precision was reached.",
    "few-samples": "Too few samples lie behind a result.",
    "missed-region": "A way to fail was missed at first, or could not be sampled well.",
    "surrogate-unfit": "The surrogate did not pass its audit.",
    "samples-not-kept": "Only the first samples were stored, so later commands use fewer than the run did.",
    "far-scenario": "The new statistics are so far from the stored run's that the update is rough.",
    "design-point": "A design point, or the Pf that FORM finds from it, may be wrong.",
    "modes-left-out": "Only some of the failure modes were searched, ranked or explained.",
    "instrument": "An instrument or its reading tells less than it may seem to.",
    "investigation": "The choice of sampling points is rough or incomplete.",
    # Commands
    "other-method": "A flag had no effect, or another method was used than the one expected.",
    "stored-run": "The stored run may not match the workbook as it is now.",
    "earlier-version": "An earlier version gave this warning, and stored it with its run.",
}
"""There is evidence that a number may be wrong."""

CODES = QUESTIONS | WARNINGS
"""What each code means. The codes are public, since people type them into the Accepted table."""

NOT_FROM_RUN = frozenset(
    {"far-scenario", "design-point", "modes-left-out", "instrument", "investigation", "stored-run", "earlier-version"}
    | {"unused-acceptance"}
)
"""A run cannot tell whether a row of the Accepted table is needed if it has one of these codes."""


@dataclass(frozen=True)
class Finding:
    """A warning or a question about a result.

    Parameters
    ----------
    code : Its kind, such as `twin`. docs/reference/findings.md lists them all.
    level : `warning` if there is evidence that a number may be wrong, or `question` if only the engineer knows.
    where : The cell that it is about. Without one, it is the name of a row or a design, or empty.
    message : Whole sentences, which begin with the cell if there is one.
    accepted : The reason for which the engineer has accepted it, or None while it is open.

    Examples
    --------
    >>> study = gx.Study(variables=[gx.Variable("su", tests=[52, 61, 47])], modes=[gx.FailureMode("slip", "< 20")])
    >>> first = gx.check(study, model=lambda su: su).findings[0]
    >>> first.code, first.level, first.where, first.accepted
    ('few-tests', 'warning', 'su', None)
    """

    code: str
    level: Level
    where: str
    message: str
    accepted: str | None = None


def finding(code: str, text: str, *, at: object = "", about: str = "") -> Finding:
    """An open finding. `at` is its cell, which then begins the message. `about` is a row or design in `text`."""
    if code not in CODES:
        raise ValueError(f"The code {code!r} is not listed in core/findings.py.")
    level: Level = "question" if code in QUESTIONS else "warning"
    if where := str(at):
        return Finding(code, level, where, f"{where}: {text}")
    return Finding(code, level, about, text)


def finding_of(code: str, fault: Fault, about: str = "") -> Finding:
    """The finding for a fault that need not stop the command."""
    return finding(code, f"{fault.cause} {fault.cure}", at=fault.where, about=about)
