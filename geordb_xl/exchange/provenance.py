"""Proving which exported samples a solver's responses belong to, and that they still suit the study."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geordb_xl.analysis.update.changes import aligned, statistical_changes
from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.errors import Fault, InputError, raise_faults, refusal
from geordb_xl.core.methods import DIRECT
from geordb_xl.core.study import Study
from geordb_xl.exchange.columns import columns_of
from geordb_xl.exchange.exports import Export, draw_export
from geordb_xl.exchange.response_file import Returned, listed


def origin_of(returned: Returned, exports: Sequence[Export]) -> Export:
    """The one export that the file fits, in its sample numbers and in whichever inputs it repeats."""
    faults = [_misfits(returned, export) for export in exports]
    fitting = [export for export, found in zip(exports, faults, strict=True) if not found]
    if not fitting:
        raise InputError(*min(reversed(faults), key=len))
    if any(not np.array_equal(export.inputs(), fitting[0].inputs()) for export in fitting[1:]):
        cause = f"These responses could belong to any of: {', '.join(export.label for export in fitting)}."
        cure = "Keep an input column in the file, or say which export it answers with --exported FILE or --seed."
        raise refusal(returned.where, cause, cure)
    return fitting[-1]


def drawn_again(returned: Returned, study: Study, where: str) -> Export:
    """Rebuild an export whose record is lost, by drawing its samples again from the seed.

    The file must repeat the input columns, since only they can show that the samples are the same.
    """
    cause = "There is no record of the export here"
    cure = "Give the --out that `geordb export` was given, or export again with the same seed and number of samples."
    columns = columns_of(study)
    if study.settings.seed is None or not returned.columns.keys() >= set(columns.inputs) - columns.named:
        raise refusal(where, f"{cause}. To do without one takes its --seed, and all the input columns.", cure)
    # The rows are capped at twice those in the file, so that one stray sample number cannot start a huge draw.
    rows = min(int(returned.numbers[-1]), 2 * len(returned.numbers))
    count = math.ceil(rows / study.design_count)
    export = draw_export(study, count, "the export")
    if _differing(returned, export):
        cause += f", and the file's inputs are not those that the study now gives with seed {study.settings.seed}."
        raise refusal(where, cause, cure)
    return origin_of(returned, [export])


def _misfits(returned: Returned, export: Export) -> list[Fault]:
    """The reasons why the file cannot be the answer to this export. At most three differing columns are named."""
    faults = []
    if len(unknown := returned.numbers[returned.numbers > export.rows]):
        cause = f"{export.label} has samples 1 to {export.rows}, and not these: {listed(unknown)}."
        faults.append(Fault(returned.where, cause, "Remove their rows, or check that this is the right file."))
    if len(missing := np.setdiff1d(np.arange(1, export.rows + 1), returned.numbers)):
        cause = f"{len(missing):,} of the {export.rows:,} samples of {export.label} are missing: {listed(missing)}."
        cure = (
            "Leaving them out could hide failures. Run them; or, if the solver failed on them, give each a row "
            "with its number and no responses."
        )
        faults.append(Fault(returned.where, cause, cure))
    for heading, differs in list(_differing(returned, export).items())[:3]:
        numbers = returned.numbers[: len(differs)][differs]
        cause = f"'{heading}' is not as it was in {export.label}, in these samples: {listed(numbers)}."
        cure = "Check that the file answers that export, and that its columns were sorted together."
        faults.append(Fault(returned.where, cause, cure))
    return faults


def _differing(returned: Returned, export: Export) -> dict[str, Flags]:
    """The input columns that differ by more than their rounding, and where."""
    known = returned.numbers[returned.numbers <= export.rows]
    differing = {}
    for heading, exported in zip(columns_of(export.study).inputs, export.inputs(), strict=True):
        if heading in returned.columns:
            values = returned.columns[heading][: len(known)]
            if (differs := np.abs(values - exported[known - 1]) > rounding(values)).any():
                differing[heading] = differs
    return differing


def rounding(values: Floats) -> Floats:
    """How far each value of a column may have been moved when the solver rounded it.

    The column is tested for a fixed number of decimals and for a fixed number of significant figures, up to 12 places.
    The allowance is half a unit in the last place, and a little more so that an exact tie passes.
    """
    values = np.where(np.abs(values) >= 1e-300, values, 0)
    allowance = 1e-6 * np.abs(values)  # This much is always allowed, for a solver that works in single precision.
    magnitude = 10.0 ** np.floor(np.log10(np.maximum(np.abs(values), 1e-300)))
    for scale in (np.ones(len(values)), magnitude):
        for digits in range(13):
            scaled = values / scale * 10.0**digits
            # The tolerance allows for the floating-point error of the scaling.
            if np.allclose(scaled, np.round(scaled), rtol=4e-15, atol=0):
                allowance = np.maximum(allowance, 0.5001 * scale / 10.0**digits)
                break
    return allowance


def study_for(export: Export, current: Study) -> Study:
    """The current study, with its inputs in the order of the export.

    Raises InputError if it would now give other samples. Its responses and settings are free to change.
    """
    exported = export.study
    where = export.file
    settings = replace(current.settings, method=DIRECT, seed=exported.settings.seed)
    responses = {"modes": current.modes, "outputs": current.outputs, "instruments": current.instruments}
    # The samples of a load rest on the Reference period, so a change in that must show as a change of statistics.
    as_exported = replace(settings, reference_period=exported.settings.reference_period)
    before = replace(exported, **responses, settings=as_exported)  # type: ignore[arg-type]
    try:
        now = aligned(before, current)
    except InputError:
        cause = "The random inputs or the designs on the sheet are no longer those that were exported."
        raise refusal(where, cause, "Undo the change, or export and solve new samples.") from None
    cure = "Undo the change and import. Then make it again, and `geordb update` will reweight the run to it."
    changes = statistical_changes(before, now)
    raise_faults(Fault(where, f"A statistic has changed since the export ({c.what}).", cure) for c in changes)
    rows = {row.name: row for row in current.parameters}
    return replace(now, parameters=tuple(replace(rows[row.name], values=row.values) for row in exported.parameters))
