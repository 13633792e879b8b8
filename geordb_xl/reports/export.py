"""The report of `export`: what the file holds, and what to do with it."""

from pathlib import Path

from geordb_xl.core.findings import finding
from geordb_xl.core.methods import DIRECT
from geordb_xl.exchange.columns import SAMPLE, columns_of
from geordb_xl.exchange.exports import Export
from geordb_xl.reports.document import Report
from geordb_xl.text.phrases import counted

_HEADINGS_SHOWN = 12  # The summary names at most this many response columns, to stay readable.
_FEWEST_FAILURES = 10  # Fewer expected failures at the target mean a COV above 30%.


def describe_export(exported: Export, path: Path, *, recorded: bool) -> Report:
    study = exported.study
    seed, target = study.settings.seed, study.settings.target
    columns = columns_of(study)
    count = exported.values.shape[1]
    shown = ", ".join(columns.responses[:_HEADINGS_SHOWN])
    if len(columns.responses) > _HEADINGS_SHOWN:
        shown += ", ..."
    findings = []
    if target and count * target < _FEWEST_FAILURES:
        needed = _FEWEST_FAILURES / target
        findings.append(
            finding(
                "few-samples", f"{count:,} samples can hardly resolve the target of {target:.2g}: allow {needed:,.0f}."
            )
        )
    if study.settings.method not in (DIRECT, "auto"):
        findings.append(
            finding(
                "other-method",
                f"These are direct samples: the method '{study.settings.method}' needs the model at hand.",
            )
        )
    if not recorded:
        findings.append(
            finding(
                "stored-run",
                f"Without out=, no record is kept: to import, keep the input columns and give seed={seed}.",
            )
        )
    held = counted(count, "sample")
    if study.design_count > 1:
        held += f" for each of {counted(study.design_count, 'design')}"
    return Report(
        command="export",
        title="Samples for an external solver",
        summary=[
            f"{path.name} holds {held}, drawn with seed {seed}.",
            f"Run the solver on each row. Keep the column '{SAMPLE}', and add one for each response: {shown}. "
            "Then read the file back with `geordb import`.",
        ],
        data={
            "file": str(path),
            "seed": seed,
            "samples": count,
            "rows": exported.rows,
            "columns": [SAMPLE, *columns.inputs],
            "responses": columns.responses,
        },
        findings=findings,
    )
