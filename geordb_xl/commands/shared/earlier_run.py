"""Loading an earlier run, and making sure that it still belongs to the workbook."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from geordb_xl.analysis.choice import choose_design
from geordb_xl.analysis.designs import allowed_values
from geordb_xl.analysis.update.changes import RUN_AGAIN, aligned, statistical_changes
from geordb_xl.commands.shared.arguments import named_design
from geordb_xl.commands.shared.moved_cells import at_present_cells
from geordb_xl.commands.shared.result import DesignResult
from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import refusal
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.model import Model
from geordb_xl.core.run import Run
from geordb_xl.core.study import DesignValue, Study
from geordb_xl.engines.costs import design_costs
from geordb_xl.engines.job import FilePath, Job, Source, open_job
from geordb_xl.engines.wiring import Wiring
from geordb_xl.formula import NeedsExcel
from geordb_xl.formula.fingerprints import WHOLE, fingerprints
from geordb_xl.goal_seek.goals import typed_value
from geordb_xl.storage.folder import RUN_FILE
from geordb_xl.storage.stored_run import load_run

_NOT_COMPARED = finding(
    "stored-run",
    "The model rests on hidden rows, VBA or values from another workbook, of which the stored run kept no record. "
    "If those have changed since, run again.",
)
NAMED_CHANGES = 4  # A message names at most this many changes, to stay readable.


@dataclass(frozen=True)
class Earlier:
    """An earlier run and the present job. `now` is the run's study with the job's statistics and target.

    After `size`, the job's study has the run's shortlist, whatever other designs the sheet allows.
    """

    job: Job
    run: Run
    now: Study

    @property
    def findings(self) -> list[Finding]:
        """A warning if the statistics have changed, for a command that describes the run as it was."""
        if not (changes := statistical_changes(self.run.study, self.now)):
            return []
        named = "; ".join(change.what for change in changes[:NAMED_CHANGES])
        return [
            finding(
                "stored-run",
                f"The statistics have changed since the stored run ({named}). These results are for the old ones: run "
                "again to have them for the new.",
            )
        ]

    def present_costs(self) -> tuple[Floats | None, list[Finding]]:
        """The costs by the workbook's present Cost, or else those of the run, with a warning if that may surprise.

        Costs that a Python function gave are kept, since it took the place of the sheet's Cost.
        """
        sheet = self.job.sheet
        if self.run.costs_from_python or not sheet or not all(map(sheet.area, self.now.parameters)):
            return self.run.costs, []
        try:
            costs = design_costs(self.job, self.now)
        except NeedsExcel:
            return self.run.costs, [
                finding("stored-run", "Only Excel can calculate the Cost, so the costs are those of the stored run.")
            ]
        if costs is None and self.run.costs is not None:
            return self.run.costs, [
                finding("stored-run", "The workbook sets no Cost, so the costs are those of the stored run.")
            ]
        return costs, []

    def design(self, wanted: Mapping[str, DesignValue] | None) -> int:
        """The design that the user named, or else the optimal one, or else the safest."""
        if wanted or self.run.study.design_count == 1:
            return named_design(self.run.study, wanted)
        return choose_design(replace(self.run, study=self.now)).focus


def take_up(source: Source | DesignResult, out: FilePath | None, model: Model | None = None) -> Earlier:
    """The run that a result holds, or else the one stored for a workbook or study.

    Raises InputError if there is no run, or if its model, designs or failure modes have changed.
    """
    if not isinstance(source, DesignResult):
        return earlier_run(open_job(source, out=out, model=model, need_links=False))
    if not (simulated := source._simulated):
        raise refusal("", "An updated result holds no samples of its own.", "Pass the result of the run itself.")
    job = open_job(simulated.book or simulated.run.study, out=out, model=model or simulated.model, need_links=False)
    return earlier_run(job, simulated.run)


def earlier_run(job: Job, run: Run | None = None) -> Earlier:
    """Check that a run still belongs to the job's model. By default it is the run stored in the job's folder."""
    if run is None:
        if job.folder is None:
            raise refusal("", "A study has no stored run.", "Pass the result of run(), or its folder as out=.")
        run = load_run(job.folder / RUN_FILE)
    if job.sheet:
        run = at_present_cells(run, job.study)
    now = aligned(run.study, job.study)
    current = model_fingerprint(job) if job.book and run.fingerprint else run.fingerprint
    if any(current.get(key) != hashed for key, hashed in run.fingerprint.items()):
        cause = "The model has changed since the stored run: a formula, a constant or a link behind a failure mode"
        cause += ", or a hidden row, VBA or a value from another workbook." if WHOLE in current else "."
        raise refusal(job.name, cause, RUN_AGAIN)
    if job.sheet and current.keys() - run.fingerprint.keys():
        job = replace(job, sheet=replace(job.sheet, findings=(*job.sheet.findings, _NOT_COMPARED)))
    if run.sizing:
        shortlist = tuple(allowed_values(job.study, design) for design in run.study.designs)
        job = replace(job, study=replace(job.study, shortlist=shortlist))
    return Earlier(job, run, now)


def model_fingerprint(job: Job) -> dict[str, str]:
    """Hashes of all that the failure modes depend on in the workbook, by which a changed model is detected.

    It is empty if the workbook's formulas are not the model. Rows are sorted by name, so their order does not matter.
    """
    study, sheet = job.study, job.sheet
    if job.model or not job.book or not sheet or not all(sheet.area(row) for row in (*study.inputs, *study.modes)):
        return {}
    by_name = sorted(study.modes, key=lambda mode: (mode.name, mode.component))
    modes = sheet.areas(by_name)
    wiring = Wiring(job.book, sheet, study, tuple(modes))
    goals = sorted(wiring.goals, key=lambda goal: goal.changing)
    groups = [*map(sheet.cells, sorted(study.inputs, key=lambda row: row.name)), *(goal.cells for goal in goals)]
    # The value typed in a changing cell chooses among an equation's roots, so it is part of the model.
    rows = [(g.to_value, g.lower, g.upper, g.is_search or f"{typed_value(job.book, g):.6g}") for g in goals]
    counts = [len(group) for group in groups]
    more = (counts, rows) if goals or max(counts) > 1 else None
    return fingerprints(job.book, [a for group in groups for a in group], [*modes, *(g.set_cell for g in goals)], more)
