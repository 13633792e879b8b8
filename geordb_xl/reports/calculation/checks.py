"""What was done to check one design's result, in the few sentences that page one of the report has room for."""

from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.formula import CompiledModel
from geordb_xl.reports.sections.run_facts import ENGINE_NAMES
from geordb_xl.text.phrases import counted


def model_check(engine: str, compiled: CompiledModel | None = None) -> str:
    """What calculated the responses, and how the compiler's values compare with those saved in the workbook."""
    if engine != "compiled" or compiled is None:
        return f"The responses were calculated by {ENGINE_NAMES[engine]}, and are compared with no other values here."
    if not compiled.compared:
        return "The compiled formulas could not be checked, as the workbook holds no saved values."
    compared = f"the {counted(compiled.compared, 'cell')} compared"
    if compiled.differing:
        return f"The compiled formulas differ from the workbook's saved values in {compiled.differing:,} of {compared}."
    return f"The compiled formulas agree with the workbook's saved values in {compared}."


def direct_check(run: Run, design: int) -> str:
    """What the design's direct samples rule out."""
    samples = counted(int(run.direct_samples[design]), "direct sample")
    excluded = run.excluded_pf[design]
    if excluded >= 1:
        return f"The design has {samples} on record, too few to rule out a way to fail that was not found."
    return f"A way to fail with a Pf above {excluded:.2g} would have shown in the design's {samples}, 19 times in 20."


def failure_check(run: Run, design: int) -> str:
    """How many of the run's calculations gave no number, and how much of the design's Pf they make."""
    calculations = counted(run.evaluations, "calculation")
    if run.errors and run.is_steered:  # A share of steered samples would mislead.
        text = f"{counted(run.errors, 'calculation')} gave an error, a blank or text."
    elif run.errors:
        share = f"{100 * run.errors / run.evaluations:.3g}%"
        text = f"Of the run's {calculations}, {run.errors:,} ({share}) gave an error, a blank or text."
    elif run.is_steered:  # A search tries absurd inputs on purpose, and does not count the errors that they give.
        text = "No calculation gave an error at inputs that are likely enough to matter."
    else:
        text = f"None of the run's {calculations} gave an error."
    estimate = run.estimates[design, SYSTEM]
    if run.errors and estimate.pf_failed_calculations > 0:
        text += f" They make {100 * estimate.pf_failed_calculations / estimate.pf:.3g}% of this design's Pf."
    if run.unknown:
        text += f" For {run.unknown:,}, only Excel could tell the result."
    return text
