"""Finding a cell that stands for the top of a design line, though its variable is the value at another depth.

Many sheets hold `su at top + gradient × depth`. If the first cell gets the value from halfway down, the gradient is
counted twice, and the ground seems far stronger than it is.
"""

from collections.abc import Iterator

from geordb_xl.core.findings import Finding
from geordb_xl.core.study import Study
from geordb_xl.formula import own_values
from geordb_xl.formula.dependence import Path
from geordb_xl.inspection.formula_parts import formula_parts
from geordb_xl.probability.distributions import marginal
from geordb_xl.probability.marginals import quantile
from geordb_xl.sheets.read.sheet_study import SheetStudy
from geordb_xl.workbook import Area, Book
from geordb_xl.workbook.syntax import Chain

_USUAL = (0.01, 0.99)  # A typed number between these fractiles may well be meant for the variable's own depth.


def doubled_gradients(book: Book, sheet: SheetStudy, study: Study, path: Path) -> Iterator[Finding]:
    """A warning for each variable with At depth whose cell holds quite another number, to which a formula adds."""
    for variable in study.variables:
        if variable.at_depth is None:
            continue
        low, median, high = (quantile(marginal(variable), share) for share in (_USUAL[0], 0.5, _USUAL[1]))
        for cell, typed in own_values(book, sheet.cells(variable)).items():
            if isinstance(typed, float) and not low <= typed <= high and (adding := _adding_to(book, cell, path)):
                cause = (
                    f"'{variable.name}' is the value at a depth of {variable.at_depth:g}, about {median:.3g}. But "
                    f"{cell} holds {typed:g}, and {adding} adds to it. If that is an increase with depth, it is "
                    "counted twice, and Pf can be far wrong."
                )
                cure = f"Measure the increase from a depth of {variable.at_depth:g}, and type {median:.3g} in the cell."
                yield variable.finding("doubtful-entry", "at_depth", cause, cure)


def _adding_to(book: Book, cell: Area, path: Path) -> Area | None:
    """The first formula in which a product is added to the cell."""
    for run in path.formulas:
        for part in formula_parts(book, run):
            terms = part.arguments if isinstance(part, Chain) and "+" in part.operators else ()
            has_product = any(isinstance(term, Chain) and "*" in term.operators for term in terms)
            if has_product and any(book.target(term, run) == cell for term in terms):
                return run.part(0, 0)
    return None
