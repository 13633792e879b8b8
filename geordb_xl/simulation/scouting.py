"""A second opinion on subset simulation, from a few samples spread widely in every direction.

The chains follow the response downhill, and can pass by a nearer failure region that it gives no sign of:
Breitung (2019), "The geometry of limit state function graphs and subset simulation: counterexamples". The
scouts do not follow anything. Weighted as in importance sampling they give a rough estimate,
which is used only where it shows the chains' result to be far too low.
"""

from dataclasses import replace

import numpy as np
import scipy

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.run import Run
from geordb_xl.core.study import design_label
from geordb_xl.simulation.estimates import Average, from_average
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.problem import mode_failures

MOST_DIMENSIONS = 12  # In more, samples that do not follow the response find nothing.
_SHARE_OF_A_LEVEL = 0.4
_FAR_ABOVE = 3  # times the upper limit of the chains' interval
_NEGLIGIBLE = 0.05  # A scout that weighs less than this times the least probability is not calculated.


def scouted(run: Run, evaluator: Evaluator, rng: np.random.Generator) -> Run:
    """The run, with the scouts' estimate and a warning for each event that the chains underrated."""
    problem, designs = evaluator.problem, run.study.design_count
    count = int(_SHARE_OF_A_LEVEL * run.levels[0].samples / (designs if evaluator.draws_design else 1))
    if len(run.levels) == 1 or problem.joint.dimension > MOST_DIMENSIONS:
        return run
    u, weights = _scouts(problem.joint.dimension, count, max(float(run.estimates.high.min()), 1e-30), rng)
    if len(weights) < 2:
        return run
    responses = evaluator.uncounted(problem.joint.to_physical(u), problem.all_designs)
    failed = mode_failures(run.study, responses)
    failed = np.concatenate([failed.any(axis=0, keepdims=True), failed]).swapaxes(0, 1)  # (designs, events, scouts)
    run = replace(run, evaluations=run.evaluations + designs * len(weights))
    # Two lucky scouts prove nothing, and would bias the estimates that they replaced, so the heaviest are left out.
    rank = np.cumsum(failed, axis=2, dtype=np.int32)
    pf, variance = (failed & (rank > 1)) @ weights, failed @ weights**2
    missed = (failed & (rank > 2)) @ weights > _FAR_ABOVE * run.estimates.high
    if not missed.any():
        return run
    found = from_average(Average(pf, variance, pf**2 / np.maximum(variance, 1e-300) + 3), unseen=0, samples=count)
    parts = (
        np.where(missed, new, old) for new, old in zip(vars(found).values(), vars(run.estimates).values(), strict=True)
    )
    return replace(run, estimates=Estimates(*parts), warnings=(*run.warnings, _warning(run, np.argwhere(missed))))


def _scouts(dimension: int, count: int, least_pf: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Points from a mixture of widened normals, and their weights, the largest first."""
    widest = max(1.5, -scipy.special.ndtri(min(least_pf, 0.5)) / np.sqrt(dimension))
    widths = np.linspace(1, widest, 4)[1:]
    u = rng.standard_normal((dimension, count)) * rng.choice(widths, count)
    squared = np.sum(u**2, axis=0)
    densities = -squared / (2 * widths[:, None] ** 2) - dimension * np.log(widths[:, None])
    mixture = scipy.special.logsumexp(densities, axis=0, b=1 / len(widths))
    weights = np.exp(-squared / 2 - mixture) / max(count, 1)
    order = np.argsort(-weights)[: np.count_nonzero(weights > _NEGLIGIBLE * least_pf)]
    return u[:, order], weights[order]


def _warning(run: Run, missed: Integers) -> str:
    design, event = (int(number) for number in missed[-1])
    name = f"'{run.study.mode_names[event - 1]}'" if event else "the system"
    where = f" of {label}" if (label := design_label(run.study.designs[design])) else ""
    return (
        f"The Markov chains seem to have missed a way for {name}{where} to fail, which a check with widely spread "
        "samples found. The probabilities concerned come from that check and are rough, and update and explain will "
        "not see those failures. Run again with many more samples per level, or with 'mcs'."
    )
