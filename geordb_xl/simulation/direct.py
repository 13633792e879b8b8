"""Direct Monte Carlo simulation.

`mcs` calculates every design on the same samples. In `expanded` each sample draws its own design: Cao et al.
(2019), "Values of Monte Carlo samples for geotechnical reliability-based design", Eq. (1), with P(D) counted
rather than taken as 1 / N_D, so that no estimate can exceed 1.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.findings import finding
from geordb_xl.core.methods import METHODS, default_batch
from geordb_xl.core.model import KeepsJournal
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import Failures, Run, Samples
from geordb_xl.core.study import Study
from geordb_xl.simulation import records
from geordb_xl.simulation.estimates import from_counts, widened
from geordb_xl.simulation.failed_calculations import Tally, calculation_warnings, check_calculations, tally_of
from geordb_xl.simulation.problem import Problem, mode_failures, mode_margins
from geordb_xl.simulation.task import Task
from geordb_xl.simulation.workers import Workers

# By default each design gets this many samples, which give a COV of 10% at a Pf of 1e-3.
DEFAULT_SAMPLES = 100_000
# A block holds at most this many inputs and responses (16 MB), and at most _LARGEST_BLOCK samples. Larger blocks have
# less overhead but take more memory. Changing either changes the samples that a seed gives.
_BLOCK_NUMBERS = 2**21
_LARGEST_BLOCK = 2**14


@dataclass(frozen=True)
class BatchResult:
    """The failure counts and the samples of one block of independent samples."""

    failures: Integers  # (3, designs, 1 + modes): how many samples failed, may have, and only failed to calculate
    drawn: Integers  # (designs,)
    tally: Tally
    samples: Samples
    responses: list[Floats] | None  # They are kept for the first blocks only.


def sample_count(study: Study, samples: int | None) -> int:
    """How many samples to draw in all."""
    return samples or (study.settings.samples or DEFAULT_SAMPLES) * (study.design_count if _draws_design(study) else 1)


def expected_evaluations(study: Study, samples: int | None) -> int:
    return sample_count(study, samples) * (1 if _draws_design(study) else study.design_count)


def _draws_design(study: Study) -> bool:
    return METHODS[study.settings.method].draws_design


def simulate(task: Task) -> Run:
    total = sample_count(task.problem.study, task.samples)
    if isinstance(task.problem.model, KeepsJournal):
        return run_of_blocks(task.problem, _blocks_in_sequence(task, total), total, no_progress)
    return run_of_blocks(task.problem, direct_blocks(task.problem, total, task.workers), total, task.progress)


def _blocks_in_sequence(task: Task, total: int) -> Iterator[BatchResult]:
    """Blocks for a model that keeps a journal. Sample n is the same to the last digit, whatever the total or batch."""
    problem, study = task.problem, task.problem.study
    rng = np.random.default_rng(problem.seed)
    size = task.batch or default_batch(study.settings.budget or total)
    designs = np.random.default_rng([problem.seed, 1]).integers(study.design_count, size=total, dtype=np.int32)
    failures, drawn = np.zeros((2, study.design_count))
    for start in range(0, total, size):
        u = rng.standard_normal((min(size, total - start), problem.joint.dimension, 1))
        values = np.hstack([problem.joint.to_physical(column) for column in u])
        design = designs[start : start + size] if _draws_design(study) else None
        responses = problem.responses(values, problem.all_designs if design is None else design[None])
        block = block_of(problem, values, design, responses, keep_responses=True)
        yield block
        failures += block.failures[0, :, 0]
        drawn += block.drawn
        least = np.min(failures[drawn > 0] / drawn[drawn > 0])
        whose = "Pf" if study.design_count == 1 else "the least Pf"
        task.progress(f"Simulating, {whose} so far {least:.2g}", (start + len(u)) / total)


def direct_blocks(problem: Problem, total: int, workers: Workers) -> Iterable[BatchResult]:
    """Simulate `total` direct samples on the workers, and give their blocks in order."""
    size = _block_size(problem, total)
    return workers.map(partial(_simulate_block, problem, size, total), range(math.ceil(total / size) or 1))


def _block_size(problem: Problem, total: int) -> int:
    """The number of samples in a block. It does not depend on the workers, so neither do the random numbers.

    A short run is still split into up to 32 blocks, so that workers can share it and progress can be shown.
    """
    designs = 1 if _draws_design(problem.study) else problem.study.design_count
    fitting = _BLOCK_NUMBERS // problem.numbers_per_sample(designs)
    return max(4, min(fitting, _LARGEST_BLOCK, max(32, math.ceil(total / 32))))


def _simulate_block(problem: Problem, size: int, total: int, number: int) -> BatchResult:
    study = problem.study
    count = min(size, total - number * size)
    rng = np.random.default_rng(np.random.SeedSequence(problem.seed, spawn_key=(number,)))
    values = problem.joint.draw(rng, count)
    design = None
    kept = records.unconditional_count(problem)
    if _draws_design(study):
        design = rng.integers(study.design_count, size=count, dtype=np.int32)
        kept *= study.design_count
    responses = problem.responses(values, problem.all_designs if design is None else design[None])
    return block_of(problem, values, design, responses, keep_responses=number * size <= kept)


def block_of(
    problem: Problem, values: Floats, design: Integers | None, responses: list[Floats], *, keep_responses: bool
) -> BatchResult:
    """Count and record the failures of a batch.

    `design` is each sample's own design, or None if `responses` covers every design.
    """
    study, count = problem.study, problem.study.design_count
    designs = problem.all_designs if design is None else design[None]
    tally = tally_of(problem, values, designs, responses)
    readings = records.readings_of(study, responses)
    outcome = mode_margins(study, responses) if tally.unknown or tally.errors else mode_failures(study, responses)
    samples = records.samples_of(values, outcome, readings, designs, count, drawn=design is not None)
    samples = replace(samples, fixed=problem.joint.left_out_of(values))
    failures = _counts(samples.failures, len(outcome))
    possible = _counts(samples.possible_failures, len(outcome)) if samples.possible_failures else failures
    spoilt = np.zeros_like(failures)
    if samples.failed_calculations:
        spoilt = _counts(samples.failed_calculations, 1 + len(outcome))[:, 1:]
    drawn = np.full(count, values.shape[1]) if design is None else np.bincount(design, minlength=count)
    return BatchResult(
        np.array([failures, possible, spoilt]), drawn, tally, samples, responses if keep_responses else None
    )


def _counts(failures: Failures, modes: int) -> Integers:
    """(designs, 1 + modes): the number of failures of the system and of each mode."""
    counts = np.zeros((len(failures.start) - 1, 1 + modes), np.int64)
    counts[:, 0] = np.diff(failures.start)
    if len(some := np.flatnonzero(counts[:, 0])):
        flags = np.unpackbits(failures.modes.T, axis=0, count=modes)
        counts[some, 1:] = np.add.reduceat(flags, failures.start[some], axis=1, dtype=np.int64).T
    return counts


def run_of_blocks(
    problem: Problem, blocks: Iterable[BatchResult], total: int, progress: Progress, tally: Tally | None = None
) -> Run:
    """Add up the blocks into a Run, keeping as many of their samples as fit in memory.

    If a `tally` is given, the blocks' evaluations and failed calculations are added to it.
    """
    study = problem.study
    tally = tally or Tally()
    failures = np.zeros((3, study.design_count, 1 + len(study.mode_names)), np.int64)
    drawn = np.zeros((study.design_count, 1), np.int64)
    kept: list[Samples] = []
    first, room = [], records.KEPT_BYTES
    for block in blocks:
        failures += block.failures
        drawn[:, 0] += block.drawn
        tally.add(block.tally)
        check_calculations(problem, tally, finished=tally.samples == total)
        if room > 0:
            kept.append(block.samples)
            room -= records.size_in_bytes(block.samples)
            if block.responses is not None:
                first.append(block.responses)
        progress("Simulating", tally.samples / max(total, 1))
    samples = records.joined(kept)
    findings = calculation_warnings(problem, tally)
    if samples.count < total:
        findings.append(
            finding(
                "samples-not-kept",
                f"The probabilities use all {total:,} samples, but only the first {samples.count:,} were kept: "
                "update, explain and system will use those.",
            )
        )
    responses = [np.concatenate(parts, axis=2) for parts in zip(*first, strict=True)]
    design = None if samples.drawn_design is None else samples.drawn_design[: responses[0].shape[2]]
    estimates = replace(from_counts(failures[0], drawn), pf_failed_calculations=failures[2] / np.maximum(drawn, 1))
    if tally.unknown:
        estimates = widened(estimates, from_counts(failures[1], drawn))
    run = records.run_of(
        problem, tally, estimates, samples, records.unconditional_responses(problem, responses, design)
    )
    return replace(run, drawn=total, direct_samples=drawn[:, 0], findings=tuple(findings))
