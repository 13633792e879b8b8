"""Subset simulation over many runs: bias, coverage, and efficiency beside OpenTURNS and the wedge's paper."""

import itertools

import numpy as np
from scipy import stats

from geordb_xl.simulation import simulate
from tests.benchmarks.measure import main, row, target
from tests.benchmarks.public_problems import as_workbook, listed, openturns_event, summary, unit_cov
from tests.problems import RARE_EVENTS, WEDGE, WEDGE_PF, configured, wedge

PER_LEVEL = 1000


def repeated(study, model, samples, seeds, **settings):
    """Each run's Pf, lower and upper limits, shaped (runs, events); then the evaluations of a run."""
    rows, evaluations = [], []
    for seed in seeds:
        run = simulate(configured(study, seed=seed, **settings), model, samples=samples)
        rows.append([run.estimates.pf[0], run.estimates.low[0], run.estimates.high[0]])
        evaluations.append(run.evaluations)
    return (*np.swapaxes(rows, 0, 1), np.mean(evaluations))


def coverage(bench):
    for name, (study, model, truth) in RARE_EVENTS.items():
        for method, samples in itertools.product(("ss", "gss"), (500, 20)):
            _, low, high, _ = repeated(study, model, samples, bench.seeds(200), method=method)
            covered = np.mean((low[:, 0] <= truth) & (truth <= high[:, 0]))
            yield target(f"{name}, {method}, {samples} samples a level: coverage", covered, at_least=0.9)


def wedge_modes(bench):
    pf, low, high, evaluations = repeated(WEDGE, wedge, 500, bench.seeds(1000))
    print(f"Wedge, gss, {len(pf)} runs of 500 samples a level, {evaluations:.0f} evaluations each")
    for event, (name, truth) in enumerate(zip(("system", *WEDGE.mode_names), WEDGE_PF, strict=True)):
        mean, error = pf[:, event].mean(), np.hypot(stats.sem(pf[:, event]), 0.005 * truth)
        covered = np.mean((low[:, event] <= truth) & (truth <= high[:, event]))
        label = f"  {name}: mean {mean:.3e}, reference {truth:.3e}, coverage {covered:.2f}; standard errors apart"
        yield target(label, abs(mean - truth) / error, at_most=3)
    yield target("  unit COV of plane 2", unit_cov(pf[:, 3], evaluations)[0], at_most=103)


def openturns_unit_cov(problem, seeds):
    import openturns as ot

    function, event, _ = openturns_event(problem)
    pf = []
    for seed in seeds:
        ot.RandomGenerator.SetSeed(seed)
        algorithm = ot.SubsetSampling(event, 2.0, 0.1)
        algorithm.setMaximumOuterSampling(PER_LEVEL)
        algorithm.run()
        pf.append(algorithm.getResult().getProbabilityEstimate())
    return unit_cov(np.array(pf), function.getEvaluationCallsNumber() / len(seeds))


def public(bench):
    seeds, coverages, errors = bench.seeds(100), [], []
    for problem in listed(bench):
        with as_workbook(bench, problem) as (job, model):
            pf, low, high, evaluations = repeated(job.study, model, PER_LEVEL, seeds, method="ss")
        ours, our_error = unit_cov(pf[:, 0], evaluations)
        theirs, their_error = openturns_unit_cov(problem, seeds)
        coverages.append(np.mean((low[:, 0] <= problem["pf"]) & (problem["pf"] <= high[:, 0])))
        errors.append(abs(pf[:, 0].mean() / problem["pf"] - 1))
        print(f"{problem['name']}: error of the mean {errors[-1]:.1%}, coverage {coverages[-1]:.2f}")
        label = f"  unit COV {ours:.1f}, and OpenTURNS' {theirs:.1f}; standard errors worse"
        yield target(label, (ours - theirs) / np.hypot(our_error, their_error), at_most=3)
    row(*summary("`ss`, 1,000 samples a level", seeds, coverages, errors))


if __name__ == "__main__":
    main(public, coverage, wedge_modes)
