"""What a simulator keeps of its batches: who failed, the instruments' predictions, and a preview."""

from collections.abc import Sequence

import numpy as np

from geordb_xl.core.arrays import Bits, Flags, Floats, Integers
from geordb_xl.core.run import Failures
from geordb_xl.core.study import Study
from geordb_xl.simulation.problem import Problem

_PREVIEW_NUMBERS = 6_500_000
_PREVIEW_SAMPLES = 10_000


def failures_of(failed: Flags, designs: Integers, design_count: int) -> Failures:
    """List the failures of one batch. `failed` is (modes, designs, samples); `designs` as in Problem."""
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


def joined_failures(parts: Sequence[Failures], sizes: Sequence[int]) -> Failures:
    """The failures of consecutive batches of the given sizes, as those of one."""
    start = sum((part.start for part in parts[1:]), parts[0].start)
    sample = np.empty(start[-1], np.int32)
    modes = np.empty((start[-1], parts[0].modes.shape[1]), np.uint8)
    filled, offset = start[:-1].copy(), 0
    for part, size in zip(parts, sizes, strict=True):
        counts = np.diff(part.start)
        places = np.repeat(filled - part.start[:-1], counts) + np.arange(len(part.sample))
        sample[places], modes[places] = part.sample + offset, part.modes
        filled, offset = filled + counts, offset + size
    return Failures(start, sample, modes)


def readings_of(study: Study, responses: list[Floats]) -> Floats:
    """(designs, instruments, samples)"""
    _, designs, samples = responses[0].shape
    if not study.instruments:
        return np.empty((designs, 0, samples))
    return np.stack([response[0] for response in responses[-len(study.instruments) :]], axis=1)


def preview_length(problem: Problem) -> int:
    """How many samples of each design the preview may hold."""
    return min(_PREVIEW_SAMPLES, _PREVIEW_NUMBERS // (problem.study.design_count * problem.response_cells))


def preview_of(responses: list[Floats]) -> Floats:
    """(designs, response cells, samples), in single precision, which is plenty for a picture."""
    with np.errstate(over="ignore"):
        return np.concatenate(responses, dtype=np.float32, casting="same_kind").swapaxes(0, 1)


def preview_by_design(preview: Floats, design: Integers, design_count: int, length: int) -> Floats:
    """Sort a preview of samples that each drew their own design into one row per design."""
    order = np.argsort(design, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(design[order], design[order])
    kept = rank < length
    result = np.full((design_count, preview.shape[1], min(length, rank.max() + 1)), np.nan, np.float32)
    result[design[order[kept]], :, rank[kept]] = preview[0].T[order[kept]]
    return result
