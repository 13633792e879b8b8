"""Direct Monte Carlo simulation.

`mcs` calculates every design on the same samples. In `expanded` each sample draws its own design: Cao et al.
(2019), "Values of Monte Carlo samples for geotechnical reliability-based design", Eq. (1), with P(D) counted
rather than taken as 1 / N_D, so that no estimate can exceed 1.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.progress import Progress
from geordb_xl.core.run import Run, Samples
from geordb_xl.core.study import Study
from geordb_xl.simulation import records
from geordb_xl.simulation.estimates import from_counts
from geordb_xl.simulation.miscalculations import Tally, calculation_warnings, check_calculations, tally_of
from geordb_xl.simulation.problem import Problem, mode_failures
from geordb_xl.simulation.workers import Workers

DEFAULT_SAMPLES = 100_000
KEPT_BYTES = 300_000_000  # Beyond this a run goes on counting failures, but keeps no more samples.
_BLOCK_NUMBERS = 2**21
_LARGEST_BLOCK = 2**14


@dataclass(frozen=True)
class Block:
    """What one batch of independent samples showed."""

    failures: Integers  # (designs, 1 + modes)
    drawn: Integers  # (designs,)
    tally: Tally
    samples: Samples
    preview: Floats | None


def sample_count(study: Study, samples: int | None) -> int:
    """How many samples to draw in all."""
    per_design = study.settings.samples or DEFAULT_SAMPLES
    return samples or per_design * (study.design_count if study.settings.method == "expanded" else 1)


def direct_simulation(problem: Problem, samples: int | None, workers: Workers, progress: Progress) -> Run:
    total = sample_count(problem.study, samples)
    return run_of_blocks(problem, direct_blocks(problem, total, workers), total, progress)


def direct_blocks(problem: Problem, total: int, workers: Workers) -> Iterable[Block]:
    size = _block_size(problem, total)
    return workers.map(partial(_simulate_block, problem, size, total), range(-(-total // size)))


def _block_size(problem: Problem, total: int) -> int:
    """It never depends on the workers, so neither do the random numbers. A short run still has 32 blocks."""
    study = problem.study
    designs = 1 if study.settings.method == "expanded" else study.design_count
    fitting = _BLOCK_NUMBERS // (designs * problem.response_cells + len(problem.joint.means))
    return max(4, min(fitting, _LARGEST_BLOCK, max(32, -(-total // 32))))


def _simulate_block(problem: Problem, size: int, total: int, number: int) -> Block:
    study, count = problem.study, min(size, total - number * size)
    rng = np.random.default_rng(np.random.SeedSequence(problem.seed, spawn_key=(number,)))
    values = problem.joint.to_physical(rng.standard_normal((problem.joint.dimension, count)))
    design, previewed = None, records.preview_length(problem)
    if study.settings.method == "expanded":
        design = rng.integers(study.design_count, size=count, dtype=np.int32)
        previewed *= study.design_count
    responses = problem.responses(values, problem.all_designs if design is None else design[None])
    return block_of(problem, values, design, responses, preview=number * size <= previewed)


def block_of(
    problem: Problem, values: Floats, design: Integers | None, responses: list[Floats], *, preview: bool
) -> Block:
    """Judge a batch. `design` is each sample's own, or None if `responses` covers every design."""
    study = problem.study
    designs = problem.all_designs if design is None else design[None]
    failed = mode_failures(study, responses)
    failures = records.failures_of(failed, designs, study.design_count)
    counts = np.zeros((study.design_count, 1 + len(failed)), np.int64)
    counts[:, 0] = np.diff(failures.start)
    if len(failures.sample):
        some = np.flatnonzero(counts[:, 0])
        flags = np.unpackbits(failures.modes.T, axis=0, count=len(failed))
        counts[some, 1:] = np.add.reduceat(flags, failures.start[some], axis=1, dtype=np.int64).T
    if design is None:
        drawn = np.full(study.design_count, values.shape[1])
    else:
        drawn = np.bincount(design, minlength=study.design_count)
    return Block(
        counts,
        drawn,
        tally_of(problem, values, designs, responses),
        Samples(values, failures, records.readings_of(study, responses), design),
        records.preview_of(responses) if preview else None,
    )


def run_of_blocks(problem: Problem, blocks: Iterable[Block], total: int, progress: Progress) -> Run:
    """Add up the blocks, in order, keeping as many of their samples as fit."""
    study, tally = problem.study, Tally()
    failures = np.zeros((study.design_count, 1 + len(study.mode_names)), np.int64)
    drawn = np.zeros(study.design_count, np.int64)
    kept: list[Samples] = []
    previews, room = [], KEPT_BYTES
    for block in blocks:
        failures += block.failures
        drawn += block.drawn
        tally.add(block.tally)
        check_calculations(problem, tally, finished=tally.samples == total)
        if room > 0:
            kept.append(block.samples)
            room -= _size_in_bytes(block.samples)
            previews += [] if block.preview is None else [block.preview]
        progress("Simulating", tally.samples / total)
    samples, warnings = _joined(kept), calculation_warnings(problem, tally)
    if samples.count < total:
        warnings.append(
            f"The probabilities use all {total:,} samples, but only the first {samples.count:,} were kept: "
            "update, explain and system will use those."
        )
    return Run(
        study=study,
        method=study.settings.method,
        seed=problem.seed,
        drawn=total,
        evaluations=tally.evaluations,
        errors=tally.errors,
        estimates=from_counts(failures, drawn[:, None]),
        samples=samples,
        preview=_preview(problem, np.concatenate(previews, axis=2), samples.design),
        warnings=tuple(warnings),
    )


def _size_in_bytes(samples: Samples) -> int:
    failures = samples.failures
    arrays = (
        samples.values,
        samples.readings,
        samples.design,
        failures.start,
        failures.sample,
        failures.modes,
    )
    return sum(array.nbytes for array in arrays if array is not None)


def _joined(parts: list[Samples]) -> Samples:
    samples = Samples(
        np.concatenate([part.values for part in parts], axis=1),
        records.joined_failures([part.failures for part in parts], [part.count for part in parts]),
        np.concatenate([part.readings for part in parts], axis=2),
    )
    designs = [part.design for part in parts if part.design is not None]
    return replace(samples, design=np.concatenate(designs)) if designs else samples


def _preview(problem: Problem, preview: Floats, design: Integers | None) -> Floats:
    length = records.preview_length(problem)
    if design is None:
        return np.ascontiguousarray(preview[:, :, :length])
    return records.preview_by_design(preview, design[: preview.shape[2]], problem.study.design_count, length)
