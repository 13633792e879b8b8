"""The method `auto` over many runs: bias, coverage, cost, and problems that are built to mislead it."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

import geordb_xl as gx
from geordb_xl.analysis.choice import choose_design
from geordb_xl.analysis.update.reweighting import reweight
from geordb_xl.engines.costs import design_costs
from geordb_xl.simulation import simulate
from tests.benchmarks.measure import compiled, main, rounded, row, sentence, target
from tests.benchmarks.public_problems import as_workbook, listed, openturns_event, summary, unit_cov
from tests.problems import MISLEADING, WALL, WALL_PF, WALL_UPDATED, WEDGE_PF, configured, standard_normals, summed, wall

PRECISION = 0.025


def runs_of(study, model, seeds, costs=None, **settings):
    settings = {"method": "auto", **settings}
    return (simulate(configured(study, seed=seed, **settings), model, costs=costs) for seed in seeds)


def holds(run, truth):
    """Whether each design's interval holds its system's Pf."""
    return (run.estimates.low[:, 0] <= truth) & (truth <= run.estimates.high[:, 0])


def says_meets(run):
    return choose_design(run).verdicts[0] == "meets"


def openturns_importance_sampling(problem, seeds):
    """FORM from the mean, and then samples around its design point: the unit COV, or None if it gives no good Pf."""
    import openturns as ot

    function, event, mean = openturns_event(problem)
    pf = []
    try:
        for seed in seeds:
            ot.RandomGenerator.SetSeed(seed)
            solver = ot.AbdoRackwitz()
            solver.setStartingPoint(mean)
            form = ot.FORM(solver, event)
            form.run()
            sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
            sampling.setBlockSize(200)
            sampling.setMaximumOuterSampling(500)
            sampling.setMaximumCoefficientOfVariation(PRECISION)
            sampling.run()
            pf.append(sampling.getResult().getProbabilityEstimate())
    except (RuntimeError, TypeError):
        return None
    if abs(np.mean(pf) / problem["pf"] - 1) > 0.25:
        return None
    return unit_cov(np.array(pf), function.getEvaluationCallsNumber() / len(seeds))[0]


def public(bench):
    seeds = bench.seeds(100)
    units, coverages, errors, others = [], [], [], []
    for problem in listed(bench):
        with as_workbook(bench, problem) as (job, model):
            runs = runs_of(job.study, model, seeds, precision=PRECISION)
            rows = [(run.estimates.pf[0, 0], holds(run, problem["pf"])[0], run.evaluations) for run in runs]
        pf, covered, spent = np.array(rows).T
        units.append(unit_cov(pf, spent.mean())[0])
        coverages.append(covered.mean())
        errors.append(abs(pf.mean() / problem["pf"] - 1))
        others.append(openturns_importance_sampling(problem, bench.seeds(20)))
        print(f"{problem['name']}: unit COV {units[-1]:.1f}, and OpenTURNS' {others[-1] or np.nan:.1f}")
        yield target("  error of the mean, %", 100 * errors[-1], at_most=2)
        yield target("  coverage", coverages[-1], at_least=0.88)
    yield target("Coverage overall", np.mean(coverages), at_least=0.93)
    yield target("Median unit COV", np.median(units), at_most=3)
    row(*summary("`auto`, Precision 2.5%", seeds, coverages, errors))
    cheaper = sum(theirs is not None and theirs < ours for ours, theirs in zip(units, others, strict=True))
    sentence(
        f"is cheaper than `auto` on {cheaper} of them, but gives no answer or a wrong one on {others.count(None)}."
    )


def examples(bench):
    for label, name, truth, most in (
        ("The wall: 25 designs, 2 modes", "retaining_wall", WALL_PF[:, 0], 450_000),
        ("The wedge: 4 modes", "rock_wedge", WEDGE_PF[0], 250_000),
    ):
        with compiled(gx.new(bench.folder / f"{name}.xlsx", example=name)) as (job, model):
            runs = runs_of(job.study, model, bench.seeds(100), design_costs(job, job.study), precision=PRECISION)
            rows = [(run.evaluations, holds(run, truth).mean(), bool(run.findings)) for run in runs]
        spent, covered, warned = np.array(rows).T
        row(label, len(rows), rounded(np.median(spent), 3), rounded(spent.max(), 3), int(warned.sum()))
        yield target("  most evaluations", spent.max(), at_most=most)
        yield target("  coverage of the systems", covered.mean(), at_least=0.9)
        yield target("  runs with a warning", warned.sum(), at_most=0)


def misleading(bench):
    """Each problem misses its target, through a region that chains pass by."""
    seeds, meeting = bench.seeds(20), []
    for name, (study, model, truth) in MISLEADING.items():
        for method in ("auto", "ss", "gss"):
            runs = list(runs_of(study, model, seeds, method=method))
            meeting.append(sum(map(says_meets, runs)))
            holding = sum(holds(run, truth)[0] for run in runs)
            yield target(f"{name}, {method}: {holding} intervals hold; 'meets'", meeting[-1], at_most=0)
    row("Five hidden regions, by `auto`, `ss` and `gss`", len(seeds) * len(meeting), sum(meeting))

    study = standard_normals(10, target_pf=ndtr(-4.7))
    narrower = replace(study, variables=[replace(study.variables[0], mean=0.3, sd=0.6), *study.variables[1:]])
    seeds = bench.seeds(100)
    runs = runs_of(study, lambda x, y, *idle: np.minimum(2.8 + x, 4.5 + y), seeds)
    meets = sum(says_meets(reweight(run, narrower).after) for run in runs)
    row("An `update` after which an unsampled mode governs", len(seeds), meets)
    yield target("  'meets'", meets, at_most=0)


def regions(bench):
    def field(*cells):
        sums = np.cumsum([0 * cells[0], *cells], axis=0)
        return 2.72 + np.min(sums[4:] - sums[:-4], axis=0) / 4

    seeds = bench.seeds(10)
    print("Too many regions to list, at a precision of 20%: the runs that meet beta 3.8 with no warning")
    for name, count, model, truth in (
        ("the weakest of 50 members", 50, lambda *x: 5.1 + np.min(x, axis=0), 50 * ndtr(-5.1)),
        ("the weakest of 120 members", 120, lambda *x: 5.2 + np.min(x, axis=0), 120 * ndtr(-5.2)),
        ("the weakest 4 of 200 cells", 200, field, 5.1e-6),
    ):
        study = standard_normals(count, target_pf=ndtr(-3.8), precision=0.2)
        rows = [
            (holds(run, truth)[0], run.estimates.high[0, 0] < ndtr(-3.8) and not run.findings)
            for run in runs_of(study, model, seeds)
        ]
        covered, meets = np.sum(rows, axis=0)
        yield target(f"  {name}: {covered} hold the truth", meets, at_least=len(seeds))


def budgets(bench):
    def choices(betas, **settings):
        study = replace(standard_normals(6), parameters=[gx.DesignParameter("beta", betas.tolist())])
        return map(choose_design, runs_of(study, lambda *x: x[6] + summed(x[:6]), seeds, betas, **settings))

    seeds = bench.seeds(20)
    betas = np.arange(100) / 20 + 1
    met = [choice.cheapest_meeting for choice in choices(betas, budget=50_000, target_pf=ndtr(-3.8))]
    found = betas[[design for design in met if design is not None]]
    label = f"100 designs, Budget 50,000: one meets beta 3.8 ({found.min():.2f} to {found.max():.2f})"
    yield target(label, len(found), at_least=len(seeds))
    safest = [choice.focus for choice in choices(np.arange(10) / 5 + 3, budget=5000)]
    yield target("10 designs, Budget 5,000: the strongest is the safest", safest.count(9), at_least=len(seeds))


def updating(bench):
    print("Coverage of the wall's 25 updated systems, after each method")
    truth = WALL_PF[:, 3]
    for method, samples in (("mcs", 200_000), ("expanded", 2_000_000), ("ss", 50_000), ("gss", 5000), ("auto", None)):
        runs = (simulate(configured(WALL, method=method, seed=seed), wall, samples=samples) for seed in bench.seeds(40))
        found = [reweight(run, WALL_UPDATED).after.estimates for run in runs]
        covered = [(each.low[:, 0] <= 1.01 * truth) & (0.99 * truth <= each.high[:, 0]) for each in found]
        yield target(f"  {method}", np.mean(covered), at_least=0.9)


if __name__ == "__main__":
    main(examples, public, misleading, regions, budgets, updating)
