"""Bayesian updating on one direct run, which serves every reading of every instrument.

Li, Zhang, Cao, Tang and Au (2019), "Reliability sensitivity analysis of geotechnical monitoring variables
using Bayesian updating", sections 3 and 4. A sample is accepted with its likelihood as the probability, Eq. (5):
once in the original rejection sampling, and `repeats` times in the modified one. In the limit of many repeats,
which `repeats=None` stands for, the likelihood is simply the sample's weight.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from geordb_xl.analysis.monitoring.curves import trace_curve
from geordb_xl.analysis.monitoring.densities import Densities
from geordb_xl.analysis.monitoring.evidence import Classes, Population
from geordb_xl.analysis.monitoring.outcome import Monitoring, moments, updated
from geordb_xl.analysis.monitoring.readings import Observed, coded, misfit, spread_of
from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.run import SYSTEM, Samples
from geordb_xl.core.study import Study
from geordb_xl.simulation import records
from geordb_xl.simulation.estimates import Average, average_of_counts
from geordb_xl.simulation.weighting import Weighting

_BINS_PER_SD = 64  # Rounding predictions to this share of the Error SD moves Pf by 0.5% of its standard error.
_ROUNDED_ABOVE = 20_000  # With fewer samples, rounding saves no time worth having.


def bus(
    study: Study, batches: Iterable[Samples], observed: Sequence[Observed], repeats: int | None, design: int = 0
) -> Monitoring:
    """Trace each instrument's curve from direct samples, and update Pf if readings were `observed`.

    The samples' input values are not kept, so many variables cost no memory.
    """
    kept = []
    likelihoods = []
    sums = []
    for batch in batches:
        kept.append(batch.without_values())
        if observed:
            likelihoods.append(np.exp(-misfit(batch.readings[design], study.instruments, observed) / 2))
            sums.append(moments(batch.values[: len(study.variables)], likelihoods[-1]))
    samples = Weighting([records.joined(kept)], len(study.mode_names)).of(design)
    total = len(samples.weights)
    rng = np.random.default_rng([1, study.settings.seed or 0])
    unknown = samples.failing[:0]
    if samples.possible:
        unknown = np.setdiff1d(samples.at_worst.failing, samples.failing, assume_unique=True)

    def population(values: Floats, counts: Integers) -> Population:
        def average(likelihood: Floats, at: slice) -> Average:
            found = average_of_counts(likelihood, counts[at], total)
            if not repeats:
                return found
            accepted = rng.binomial(counts[at] * repeats, likelihood).sum(keepdims=True) / repeats
            noise = counts[at] @ (likelihood * (1 - likelihood)) / repeats / total**2
            return Average(accepted / total, found.variance + noise, found.degrees_of_freedom)

        return Population(values, counts / total, counts, average, 1 / total)

    def classes(values: Floats, origin: float = 0, step: float = 1) -> Classes:
        """Equal values become one entry, so that a further reading costs next to nothing."""

        def tallied(distinct: Floats, counts: Integers) -> Population:
            return population(origin + step * distinct.astype(float), counts)

        failing, failing_counts = np.unique(values[samples.failing], return_counts=True)
        untold, untold_counts = np.unique(values[unknown], return_counts=True)
        every, safe_counts = np.unique(values, return_counts=True)
        safe_counts[every.searchsorted(failing)] -= failing_counts
        some_safe = safe_counts > 0
        return Classes(
            failure=[tallied(failing, failing_counts)],
            unknown=[tallied(untold, untold_counts)],
            safety=tallied(every[some_safe], safe_counts[some_safe]),
        )

    densities = []
    for row, predicted in zip(study.instruments, map(coded, samples.readings), strict=True):
        spread = spread_of(predicted)
        if total > _ROUNDED_ABOVE:
            step = row.error_sd / _BINS_PER_SD
            with np.errstate(over="ignore"):  # Single precision sorts twice as fast.
                steps = np.multiply(predicted - spread.median, 1 / step, out=np.empty(total, np.float32))
            by_class = classes(np.rint(steps, out=steps), spread.median, step)
        else:
            by_class = classes(predicted)
        densities.append(Densities(row, spread, by_class, total, windows=not repeats))
    lost = [one.lost for one in densities]
    curves = tuple(trace_curve(one, study.settings.target) for one in densities)
    update = updated(observed, classes(np.concatenate(likelihoods)), lost, sums) if observed else None
    return Monitoring("bus", samples.estimates(np.array([SYSTEM]))[0], curves, update, total)
