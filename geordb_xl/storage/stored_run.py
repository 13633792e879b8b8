"""The stored run: a zip file of one JSON header and NumPy arrays. No pickle is written or read.

Released files must open in every later release. A change to `Run` or `Study` that alters what is written
needs a new FORMAT, and a step in `load_run` that brings the older ones up to date.
"""

import json
import zipfile
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from geordb_xl.core import study as parts
from geordb_xl.core.errors import InputError, refusal
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.run import Curves, Failures, Level, Lineage, Run, Samples
from geordb_xl.storage.archive import DAMAGE, HEADER, read_archive, write_archive

FORMAT = 1

_FACTS = ("method", "seed", "drawn", "evaluations", "errors", "engine")
_ROWS = {
    "variables": parts.Variable,
    "correlations": parts.Correlation,
    "parameters": parts.DesignParameter,
    "modes": parts.FailureMode,
    "outputs": parts.Output,
    "instruments": parts.Instrument,
}


def save_run(run: Run, path: Path) -> None:
    header = {
        **{name: getattr(run, name) for name in _FACTS},
        "fingerprint": run.fingerprint,
        "warnings": run.warnings,
        "levels": [asdict(level) for level in run.levels],
        "study": asdict(run.study),
    }
    samples = run.samples
    arrays = {"values": samples.values, "readings": samples.readings, "design": samples.design}
    arrays |= {"preview": run.preview, "costs": run.costs}
    groups = {
        "estimates": run.estimates,
        "failures": samples.failures,
        "lineage": samples.lineage,
        "tails": run.tails,
    }
    for name, group in groups.items():
        arrays |= {f"{name}.{part}": array for part, array in vars(group).items()} if group else {}
    write_archive(path, FORMAT, header, arrays)


def load_run(path: Path) -> Run:
    cure = "Run the simulation again with `geordb run`."
    if not path.is_file():
        cure = "Run the simulation first with `geordb run`; if that was given --out, give the same here."
        raise refusal(str(path.parent), "There is no stored run in this folder.", cure)

    def too_new(version: int) -> InputError:
        cause = f"The stored run has format {version}, newer than this version's {FORMAT}."
        return refusal(str(path), cause, "Upgrade geordb-xl, or run the simulation again.")

    try:
        return _checked(_run(*read_archive(path, FORMAT, too_new)))
    except DAMAGE as error:
        raise refusal(str(path), f"The stored run is damaged or incomplete ({error}).", cure) from error


def stored_engine(path: Path) -> str | None:
    """What calculated a stored run, without reading its samples. None if there is no readable run."""
    with suppress(zipfile.BadZipFile, OSError, LookupError, ValueError, TypeError), zipfile.ZipFile(path) as archive:
        return json.loads(archive.read(HEADER))["engine"]
    return None


def _run(header: dict[str, Any], arrays: dict[str, Any]) -> Run:
    def group(kind: Any, name: str) -> Any:
        return kind(*(arrays[f"{name}.{part.name}"] for part in fields(kind)))

    chains = bool(header["levels"])
    lineage = group(Lineage, "lineage") if chains else None
    return Run(
        study=study_from_json(header["study"]),
        **{name: header[name] for name in _FACTS},
        fingerprint=header["fingerprint"],
        warnings=tuple(header["warnings"]),
        levels=tuple(Level(**level) for level in header["levels"]),
        estimates=group(Estimates, "estimates"),
        samples=Samples(
            arrays["values"], group(Failures, "failures"), arrays["readings"], arrays.get("design"), lineage
        ),
        preview=arrays["preview"],
        tails=group(Curves, "tails") if chains else None,
        costs=arrays.get("costs"),
    )


def study_from_json(data: dict[str, Any]) -> parts.Study:
    """The inverse of `dataclasses.asdict`, after a trip through JSON."""
    rows: dict[str, Any] = {name: tuple(kind(**row) for row in data[name]) for name, kind in _ROWS.items()}
    rows["fields"] = tuple(
        parts.RandomField(**{**row, "observations": [parts.Observation(**found) for found in row["observations"]]})
        for row in data["fields"]
    )
    return parts.Study(**rows, settings=parts.Settings(**data["settings"]))


def _checked(run: Run) -> Run:
    study, failures = run.study, run.samples.failures
    fitting = (
        run.estimates.pf.shape == (study.design_count, 1 + len(study.mode_names))
        and len(run.samples.values) == parts.spans(study.uncertain)[-1].stop
        and failures.start.shape == (study.design_count + 1,)
        and failures.start[-1] == len(failures.sample) == len(failures.modes)
        and failures.sample.max(initial=0) < run.samples.count
    )
    if not fitting:
        raise ValueError("its arrays do not fit its study")
    return run
