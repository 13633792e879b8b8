"""Subset simulation: one driving variable leads the samples towards failure.

Au and Beck (2001), "Estimation of small failure probabilities in high dimensions by subset simulation". With
several designs, each sample carries its own: Cao et al. (2019), "Values of Monte Carlo samples for
geotechnical reliability-based design", Eqs. (2) and (3).
"""

import numpy as np

from geordb_xl.core.run import Run
from geordb_xl.core.study import Study
from geordb_xl.simulation.adaptive.missed_regions import with_missed_regions
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.problem import margin_moments, mode_margins
from geordb_xl.simulation.subset.drivers import DrivingVariable, SubsetDriver
from geordb_xl.simulation.subset.level_results import DEFAULT_PER_LEVEL, USUAL_LEVELS, follow, samples_per_level
from geordb_xl.simulation.task import Task

# The designs divide a level among them, so by default it grows with their number, up to a cap on time and memory.
_DEFAULT_PER_DESIGN = 2000
# The fewest and most pilot samples for each design. They give a normal margin's SD to about 10% and 2%.
_PILOT_SAMPLES = (50, 1000)


def _default_per_level(study: Study) -> int:
    return int(np.clip(_DEFAULT_PER_DESIGN * study.design_count, DEFAULT_PER_LEVEL, 500_000))


def expected_evaluations(study: Study, samples: int | None) -> int:
    return USUAL_LEVELS * (samples or study.settings.samples_per_level or _default_per_level(study))


def simulate(task: Task) -> Run:
    problem = task.problem
    study = problem.study
    rng = np.random.default_rng(task.problem.seed)
    evaluator = Evaluator(problem, task.workers, draws_design=study.design_count > 1)
    count = samples_per_level(evaluator, task.samples, _default_per_level(study))
    driver = SubsetDriver(evaluator, study.settings.p0, study.settings.smallest_pf)
    if evaluator.draws_design:
        pilot = int(np.clip(count // study.design_count, *_PILOT_SAMPLES))
        values = problem.joint.to_physical(rng.standard_normal((problem.joint.dimension, pilot)))
        margins = mode_margins(study, evaluator.responses(values, problem.all_designs))
        driver.variable = DrivingVariable(*margin_moments(margins))
    return with_missed_regions(task, evaluator, follow(evaluator, driver, count, rng, task.progress))
