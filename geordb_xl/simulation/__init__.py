"""Simulators: a Study and a Model in, a Run out."""

import secrets
from dataclasses import replace

from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import Run
from geordb_xl.core.study import Study
from geordb_xl.core.validation import require_usable
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.simulation.direct import direct_simulation, sample_count
from geordb_xl.simulation.generalized import generalized_subset_simulation
from geordb_xl.simulation.levels import DEFAULT_PER_LEVEL
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.subset import subset_simulation
from geordb_xl.simulation.workers import INLINE, Workers

SIMULATORS = {
    "mcs": direct_simulation,
    "expanded": direct_simulation,
    "ss": subset_simulation,
    "gss": generalized_subset_simulation,
}


def with_seed(study: Study) -> Study:
    """The study, with a fresh seed if it had none. The seed is short enough to type on the sheet."""
    if study.settings.seed is not None:
        return study
    return replace(study, settings=replace(study.settings, seed=secrets.randbelow(10**9)))


def expected_evaluations(study: Study, samples: int | None) -> int:
    """Exact for the direct methods; for the others a rough guess of five levels."""
    method = study.settings.method
    if method in ("mcs", "expanded"):
        count = sample_count(study, samples)
    else:
        count = 5 * (samples or study.settings.samples_per_level or DEFAULT_PER_LEVEL)
    return count * (study.design_count if method in ("mcs", "gss") else 1)


def simulate(
    study: Study,
    model: Model,
    *,
    samples: int | None = None,
    workers: Workers = INLINE,
    progress: Progress = no_progress,
) -> Run:
    """Run the method that the study's settings name.

    `samples` overrides the settings: per design for mcs, in total for expanded, per level for ss and gss.
    """
    require_usable(study)
    study = with_seed(study)
    problem = Problem(study, joint_distribution(study), model)
    return SIMULATORS[study.settings.method](problem, samples, workers, progress)
