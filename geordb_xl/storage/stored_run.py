"""The stored run: a zip file of one JSON header and NumPy arrays. No pickle is written or read.

Released files must open in every later release. A change to `Run` or `Study` that alters what is written
needs a new FORMAT, and a step in `load_run` that brings the older ones up to date.
"""

import json
import zipfile
from contextlib import suppress
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geordb_xl.core import study as parts
from geordb_xl.core.errors import InputError, refusal
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.methods import SURROGATE
from geordb_xl.core.run import Curves, Failures, Level, Lineage, Run, Samples
from geordb_xl.core.sizing import Profile, Sizing
from geordb_xl.core.surrogate_record import Audits, SurrogateRecord, TrueRuns
from geordb_xl.storage.archive import DAMAGE, HEADER, read_archive, write_archive

FORMAT = 3

# These fields of a Run go into the JSON header as they are.
_FACTS = ("method", "seed", "drawn", "evaluations", "errors", "unknown", "budget_spent", "engine", "costs_from_python")
# These fields of Samples are dataclasses of arrays.
_PARTS = {"failures": Failures, "possible_failures": Failures, "failed_calculations": Failures, "lineage": Lineage}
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
        "solver": run.solver,
        "batch": run.batch,
        "findings": [asdict(one) for one in run.findings],
        "levels": [asdict(level) for level in run.levels],
        "study": asdict(run.study),
        "sizing": asdict(run.sizing) if run.sizing else None,
        "sample_sets": len(run.samples),
    }
    # The file format calls the responses of the unconditional samples "preview", and `Samples.sampled` "values".
    arrays = {"preview": run.unconditional, "costs": run.costs, "direct_samples": run.direct_samples}
    arrays |= _arrays("estimates", run.estimates) | _arrays("tails", run.tails) | _arrays("surrogate", run.surrogate)
    for number, samples in enumerate(run.samples):
        arrays |= _arrays(f"samples.{number}", samples)
        arrays[f"samples.{number}.values"] = arrays.pop(f"samples.{number}.sampled")
    write_archive(path, FORMAT, header, arrays)


def _arrays(name: str, part: Any) -> dict[str, Any]:
    """The arrays of a dataclass, and of those inside it, under names such as `samples.0.failures.start`."""
    if not is_dataclass(part):
        return {name: part}
    return {
        key: array
        for own in fields(part)
        for key, array in _arrays(f"{name}.{own.name}", getattr(part, own.name)).items()
    }


def load_run(path: Path) -> Run:
    """Read a stored run of any format up to FORMAT. Raises InputError if it is missing, damaged or too new."""
    cure = "Run the simulation again with `geordb run` or `geordb size`."
    if not path.is_file():
        cure = "Run the simulation first with `geordb run` or `geordb size`. If it had --out, give the same here."
        raise refusal(str(path.parent), "There is no stored run in this folder.", cure)

    def too_new(version: int) -> InputError:
        cause = f"The stored run has format {version}, newer than this version's {FORMAT}."
        return refusal(str(path), cause, "Upgrade geordb-xl, or run the simulation again.")

    try:
        header, arrays = read_archive(path, FORMAT, too_new)
        if header["format"] < 2:
            header, arrays = _from_format_1(header, arrays)
        if header["format"] < 3:
            header, arrays = _from_format_2(header, arrays)
        return _checked(_run(header, arrays))
    except DAMAGE as error:
        raise refusal(str(path), f"The stored run is damaged or incomplete ({error}).", cure) from error


def stored_engine(path: Path) -> str | None:
    """The engine that calculated a stored run, read from its header alone. None if there is no readable run."""
    with suppress(*DAMAGE), zipfile.ZipFile(path) as archive:
        return json.loads(archive.read(HEADER))["engine"]
    return None


def _from_format_1(header: dict[str, Any], arrays: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Format 1 had one set of samples, and the probability of each level in place of their weights."""
    own = {name: array for name, array in arrays.items() if name.split(".")[0] in ("values", "readings", *_PARTS)}
    own |= {"designs": np.arange(len(arrays["estimates.pf"])), "drawn_design": arrays.get("design")}
    if header["levels"]:
        level = arrays["lineage.level"]
        own["weights"] = (arrays["lineage.probability"] / np.bincount(level))[level]
    header = {**header, "unknown": 0, "budget_spent": False, "sample_sets": 1}
    return header, arrays | {f"samples.0.{name}": array for name, array in own.items()}


def _from_format_2(header: dict[str, Any], arrays: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Format 2 had warnings with no codes. It did not say where its costs came from, so they count as the sheet's.

    Nor did it count direct samples. Only those that it kept are known, so the check that `auto` made is left out.
    If it counted any failed calculations as failures, their part of each Pf is not known.
    """
    findings = [asdict(finding("earlier-version", text)) for text in header["warnings"]]
    direct = np.zeros(len(arrays["estimates.pf"]), np.int64)
    for samples in _sample_sets(header, arrays):
        direct[samples.designs] = np.maximum(direct[samples.designs], samples.direct_counts)
    if header["method"] == "mcs":
        direct[:] = header["drawn"]
    mixed = header["errors"] > 0 and header["study"]["settings"]["on_error"] == "fail"
    failed = np.where(mixed & (arrays["estimates.pf"] > 0), np.nan, 0.0)
    arrays = arrays | {"direct_samples": direct, "estimates.pf_failed_calculations": failed}
    return {**header, "findings": findings, "costs_from_python": False}, arrays


def _group(arrays: dict[str, Any], kind: Any, name: str) -> Any:
    """The dataclass of arrays that is stored under this name, or None if there is none."""
    names = [f"{name}.{part.name}" for part in fields(kind)]
    return kind(*(arrays[name] for name in names)) if any(name in arrays for name in names) else None


def _sample_sets(header: dict[str, Any], arrays: dict[str, Any]) -> tuple[Samples, ...]:
    return tuple(
        Samples(
            **{part: arrays[f"{name}.{part}"] for part in ("designs", "readings")},
            sampled=arrays[f"{name}.values"],
            fixed=arrays.get(f"{name}.fixed"),
            weights=arrays.get(f"{name}.weights"),
            drawn_design=arrays.get(f"{name}.drawn_design"),
            **{part: _group(arrays, kind, f"{name}.{part}") for part, kind in _PARTS.items()},
        )
        for name in (f"samples.{number}" for number in range(header["sample_sets"]))
    )


def _run(header: dict[str, Any], arrays: dict[str, Any]) -> Run:
    return Run(
        study=study_from_json(header["study"]),
        **{name: header[name] for name in _FACTS},
        version=header["written_by"],
        fingerprint=header["fingerprint"],
        solver=header.get("solver", ""),
        batch=header.get("batch"),
        findings=tuple(Finding(**one) for one in header["findings"]),
        levels=tuple(Level(**level) for level in header["levels"]),
        estimates=_group(arrays, Estimates, "estimates"),
        samples=_sample_sets(header, arrays),
        direct_samples=arrays["direct_samples"],
        unconditional=arrays["preview"],
        tails=_group(arrays, Curves, "tails"),
        costs=arrays.get("costs"),
        sizing=_sizing(header.get("sizing")),
        surrogate=_surrogate(arrays),
    )


def _surrogate(arrays: dict[str, Any]) -> SurrogateRecord | None:
    runs = _group(arrays, TrueRuns, "surrogate.runs")
    return SurrogateRecord(runs, _group(arrays, Audits, "surrogate.audits")) if runs else None


def _sizing(data: dict[str, Any] | None) -> Sizing | None:
    if data is None:
        return None
    profiles = tuple(
        Profile(one["parameter"], *(tuple(one[part]) for part in ("values", "pf", "low", "high")))
        for one in data["profiles"]
    )
    return Sizing(**{**data, "profiles": profiles, "stand_in_costs": tuple(data["stand_in_costs"])})


def study_from_json(data: dict[str, Any]) -> parts.Study:
    """The inverse of `dataclasses.asdict`, after a trip through JSON."""
    rows: dict[str, Any] = {name: tuple(kind(**row) for row in data[name]) for name, kind in _ROWS.items()}
    rows["fields"] = tuple(
        parts.RandomField(**{**row, "observations": [parts.Observation(**found) for found in row["observations"]]})
        for row in data["fields"]
    )
    rows["shortlist"] = tuple(map(tuple, data.get("shortlist", ())))
    return parts.Study(**rows, settings=parts.Settings(**data["settings"]))


def _checked(run: Run) -> Run:
    """Return the run, or raise ValueError if the shapes of its arrays do not fit its study."""
    if run.sizing and run.sizing.chosen not in range(len(run.study.shortlist)):
        raise ValueError("its chosen design is not among its designs")
    if not _estimates_fit(run) or not _samples_fit(run) or not _surrogate_fits(run):
        raise ValueError("its arrays do not fit its study")
    return run


def _estimates_fit(run: Run) -> bool:
    if not run.estimates or run.direct_samples.shape != (run.study.design_count,):
        return False
    return run.estimates.pf.shape == (run.study.design_count, 1 + len(run.study.mode_names))


def _surrogate_fits(run: Run) -> bool:
    if not run.surrogate:
        return run.method != SURROGATE
    study = run.study
    runs = run.surrogate.runs
    audits = run.surrogate.audits
    rows = (parts.spans(study.uncertain)[-1].stop, len(study.parameters), parts.spans(study.responses)[-1].stop)
    return (
        [array.shape for array in vars(runs).values()] == [(count, runs.count) for count in rows]
        and audits is not None
        and audits.clean.shape == (study.design_count,)
        and audits.predicted.shape == audits.calculated.shape == (len(study.mode_names), len(audits.design))
    )


def _samples_fit(run: Run) -> bool:
    first = run.samples[0]
    if len(first.designs) != run.study.design_count:
        return False
    if run.levels and not first.lineage:
        return False
    return all(_set_fits(samples, run.study) for samples in run.samples)


def _set_fits(samples: Samples, study: parts.Study) -> bool:
    if samples.cells != parts.spans(study.uncertain)[-1].stop:
        return False
    if samples.fixed is not None and np.count_nonzero(np.isnan(samples.fixed)) != len(samples.sampled):
        return False
    if samples.weights is None and samples.lineage is not None:
        return False
    if samples.weights is not None and samples.weights.shape != (samples.count,):
        return False
    listed = (samples.failures, samples.possible_failures, samples.failed_calculations)
    return samples.failures is not None and all(_failures_fit(failures, samples) for failures in listed if failures)


def _failures_fit(failures: Failures, samples: Samples) -> bool:
    return (
        failures.start.shape == (len(samples.designs) + 1,)
        and failures.start[-1] == len(failures.sample) == len(failures.modes)
        and failures.sample.max(initial=-1) < samples.count
    )
