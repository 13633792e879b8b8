"""What a simulator keeps of its batches: the samples, their failures and the instruments' predictions.

The responses themselves are kept only for the first unconditional samples, for plots and correlations.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geordb_xl.core.arrays import Bits, Flags, Floats, Integers
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.run import Failures, Run, Samples
from geordb_xl.core.study import Study
from geordb_xl.simulation.failed_calculations import Tally
from geordb_xl.simulation.problem import FAILED_CALCULATION_MARGIN, UNKNOWN_MARGIN, Problem

KEPT_BYTES = 300_000_000  # Beyond this a run goes on counting failures, but keeps no more samples.
# At most this many responses of unconditional samples are kept (26 MB), which limits the size of the stored run.
_UNCONDITIONAL_NUMBERS = 6_500_000
_UNCONDITIONAL_SAMPLES = 10_000  # This many samples of a design give a correlation to about 0.01.


def run_of(problem: Problem, tally: Tally, estimates: Estimates, samples: Samples, unconditional: Floats) -> Run:
    return Run(
        study=problem.study,
        method=problem.study.settings.method,
        seed=problem.seed,
        drawn=samples.count,
        direct_samples=samples.direct_counts,
        evaluations=tally.evaluations,
        errors=tally.errors,
        unknown=tally.unknown,
        estimates=estimates,
        samples=(samples,),
        unconditional=unconditional,
    )


def samples_of(
    values: Floats, outcome: Floats | Flags, readings: Floats, designs: Integers, count: int, *, drawn: bool = False
) -> Samples:
    """Record one batch of a study that has `count` designs.

    `outcome` is (modes, designs, samples): the margins, or if all were calculated, whether each mode failed. `designs`
    is shaped as in Problem, and `drawn` says that each sample has its own design.
    """
    are_margins = outcome.dtype != bool
    failed = outcome < 0 if are_margins else outcome.view(bool)
    possible = None
    if are_margins and (unknown := outcome == UNKNOWN_MARGIN).any():
        possible = _failures(failed, designs, count)
        failed = failed & ~unknown
    failed_calculations = None
    if are_margins and (spoilt := outcome == FAILED_CALCULATION_MARGIN).any():
        system = spoilt.any(axis=0) & ~np.any(failed & ~spoilt, axis=0)
        failed_calculations = _failures(np.concatenate([system[None], spoilt]), designs, count)
    return Samples(
        designs=np.arange(count),
        sampled=values,
        failures=_failures(failed, designs, count),
        possible_failures=possible,
        failed_calculations=failed_calculations,
        readings=readings if drawn else of_all_designs(readings, designs, count),
        drawn_design=designs[0].astype(np.int32) if drawn else None,
    )


def of_all_designs(array: Floats, designs: Integers, count: int) -> Floats:
    """Expand an array that has a row for each calculated design to all `count` designs, with NaN for the others."""
    if designs.shape[1] > 1 or len(designs) == count:
        return array
    whole = np.full((count, *array.shape[1:]), np.nan)
    whole[designs[:, 0]] = array
    return whole


def _failures(failed: Flags, designs: Integers, design_count: int) -> Failures:
    modes, rows, samples = failed.shape
    entries = np.flatnonzero(failed.any(axis=0))
    if designs.shape[1] == 1:
        row, sample = np.divmod(entries, samples)
        design = designs[row, 0]
    else:
        sample = entries = entries[np.argsort(designs[0, entries], kind="stable")]
        design = designs[0, entries]
    start = np.searchsorted(design, np.arange(design_count + 1))
    bits = _packed(np.take(failed.reshape(modes, rows * samples), entries, axis=1))
    return Failures(start, sample.astype(np.int32), bits)


def _packed(flags: Flags) -> Bits:
    """`np.packbits(flags.T, axis=1)`, which is slow when there are many entries and few modes."""
    bits = np.zeros(((len(flags) + 7) // 8, flags.shape[1]), np.uint8)
    for bit in range(min(8, len(flags))):
        rows = flags[bit::8].view(np.uint8)
        bits[: len(rows)] += rows * np.uint8(128 >> bit)
    return bits.T


def joined(parts: Sequence[Samples]) -> Samples:
    """Join consecutive batches into one set of samples. The caller must set its weights."""
    if any(part.fixed is None for part in parts):  # Rows can be joined only if all leave the constants out, or none.
        parts = [replace(part, sampled=part.values, fixed=None) for part in parts]
    sizes = [part.count for part in parts]
    drawn = [p.drawn_design for p in parts if p.drawn_design is not None]
    possible = [part.possible_failures or part.failures for part in parts]
    return replace(
        parts[0],
        sampled=np.concatenate([part.sampled for part in parts], axis=1),
        failures=_joined_failures([part.failures for part in parts], sizes),
        possible_failures=_joined_failures(possible, sizes) if any(p.possible_failures for p in parts) else None,
        failed_calculations=_joined_failed_calculations(parts, sizes),
        readings=np.concatenate([part.readings for part in parts], axis=2),
        drawn_design=np.concatenate(drawn) if drawn else None,
    )


def _joined_failed_calculations(parts: Sequence[Samples], sizes: Sequence[int]) -> Failures | None:
    if not (some := next((part.failed_calculations for part in parts if part.failed_calculations), None)):
        return None
    none = Failures(np.zeros_like(some.start), some.sample[:0], some.modes[:0])
    return _joined_failures([part.failed_calculations or none for part in parts], sizes)


def _joined_failures(parts: Sequence[Failures], sizes: Sequence[int]) -> Failures:
    start = sum((part.start for part in parts[1:]), parts[0].start)
    sample = np.empty(start[-1], np.int32)
    modes = np.empty((start[-1], parts[0].modes.shape[1]), np.uint8)
    filled = start[:-1].copy()
    offset = 0
    for part, size in zip(parts, sizes, strict=True):
        counts = np.diff(part.start)
        indices = np.repeat(filled - part.start[:-1], counts) + np.arange(len(part.sample))
        sample[indices], modes[indices] = part.sample + offset, part.modes
        filled, offset = filled + counts, offset + size
    return Failures(start, sample, modes)


def size_in_bytes(samples: Samples) -> int:
    """It includes the constants, since `Samples.values` gives them for every sample."""
    arrays = (samples.readings, samples.drawn_design, *vars(samples.failures).values())
    return samples.cells * samples.count * samples.sampled.itemsize + sum(a.nbytes for a in arrays if a is not None)


def readings_of(study: Study, responses: list[Floats]) -> Floats:
    """The instruments' predicted readings, shaped (designs, instruments, samples)."""
    _, designs, samples = responses[0].shape
    if not study.instruments:
        return np.empty((designs, 0, samples))
    return np.stack([response[0] for response in responses[-len(study.instruments) :]], axis=1)


def unconditional_count(problem: Problem) -> int:
    """For how many unconditional samples of each design the responses are kept."""
    return min(_UNCONDITIONAL_SAMPLES, _UNCONDITIONAL_NUMBERS // (problem.study.design_count * problem.response_cells))


def unconditional_responses(problem: Problem, responses: list[Floats], drawn_design: Integers | None) -> Floats:
    """The first responses of each design, shaped (designs, response cells, samples), in single precision."""
    length = unconditional_count(problem)
    first = responses if drawn_design is not None else [response[..., :length] for response in responses]
    with np.errstate(over="ignore"):
        unconditional = np.concatenate(first, dtype=np.float32, casting="same_kind").swapaxes(0, 1)
    if drawn_design is None:
        return unconditional
    order = np.argsort(drawn_design, kind="stable")
    design = drawn_design[order]
    rank = np.arange(len(order)) - np.searchsorted(design, design)
    kept = rank < length
    shape = (problem.study.design_count, unconditional.shape[1], min(length, rank.max() + 1))
    result = np.full(shape, np.nan, np.float32)
    result[design[kept], :, rank[kept]] = unconditional[0].T[order[kept]]
    return result
