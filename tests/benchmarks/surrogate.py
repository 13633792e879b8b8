"""The method `surrogate` over many seeds: evaluations, accuracy, coverage, false verdicts and its own time."""

import time
from unittest.mock import patch

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import geordb_xl as gx
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.simulation import simulate
from geordb_xl.simulation.surrogate.learner import Learner
from tests.benchmarks.measure import FIRST_SEED, main, row, sentence, target
from tests.benchmarks.public_problems import as_workbook, listed
from tests.problems import MISLEADING, WALL, configured, standard_normals, summed, wall, wall_cost

# A rounded value shows less than 1 below 0.995, so each variant fails exactly where the problem itself does.
VARIANTS = {"FS rounded to 0.01": "ROUND(0.995+{g},2)", "FS missing below 0.95": "IF({g}<-0.05,NA(),1+{g})"}


def is_close(pf, truth):
    return abs(pf / truth - 1) <= 0.1 or abs(ndtri(pf) - ndtri(truth)) <= 0.05


def slope_at_failure(study, model):
    """The change of the response per standard deviation, at the likeliest points near its limit."""
    joint = joint_distribution(study)
    u = 2 * np.random.default_rng(0).standard_normal((joint.dimension, 20_000))

    def response(u):
        return np.ravel(model(*joint.to_physical(u)))

    u = u[:, np.argsort(np.abs(response(u)))[:200]]
    u = u[:, np.argsort(np.sum(u**2, axis=0))[:20]]
    slopes = [(response(u + 1e-4 * axis[:, None]) - response(u)) / 1e-4 for axis in np.eye(len(u))]
    return np.median(np.linalg.norm(slopes, axis=0))


def with_and_without_audit(study, model):
    """The run, and the Pf of its kriging alone, as it stood when the first audit began."""
    audit, before = Learner._audit, []

    def watched(learner, design, size):
        found = audit(learner, design, size)
        before.append(found.outlook.pf)
        return found

    with patch.object(Learner, "_audit", watched):
        return simulate(study, model), before[0]


def problems(bench):
    """RP63 is left out, since its 100 variables are too many for a surrogate."""
    return [problem for problem in listed(bench) if problem["name"] != "RP63"]


def outcomes(bench, problem, seeds, budget):
    """For each seed: the evaluations, whether Pf is close, whether the interval holds, and Pf with no audit."""
    truth, found = problem["pf"], []
    with as_workbook(bench, problem) as (job, model):
        for seed in seeds:
            study = configured(job.study, method="surrogate", seed=seed, budget=budget)
            run, unaudited = with_and_without_audit(study, model)
            estimate = run.estimates[0, 0]
            low, high = estimate.interval
            found.append((run.evaluations, is_close(estimate.pf, truth), low <= truth <= high, unaudited / truth))
    evaluations, close, holds, _ = np.transpose(found)
    print(
        f"{problem['name']}: {np.median(evaluations):.0f} evaluations, {close.sum():.0f} close, {holds.sum():.0f} hold"
    )
    return found


def tally(name, found, most_evaluations):
    evaluations, close, holds, _ = np.transpose(found)
    row(name, len(found), int(np.median(evaluations)), int(close.sum()), int(holds.sum()))
    yield target("  median evaluations", np.median(evaluations), at_most=most_evaluations)
    yield target("  share within 10% of Pf or 0.05 of beta", close.mean(), at_least=0.9)
    yield target("  share of intervals that hold", holds.mean(), at_least=0.95)


def public(bench):
    found = [each for problem in problems(bench) for each in outcomes(bench, problem, bench.seeds(20), 500)]
    yield from tally("As published", found, 150)
    least = min(unaudited for *_, unaudited in found)
    sentence(f"Before its audit, the surrogate's Pf was as little as {100 * least:.2g}% of the truth.")


def rough(bench):
    """Each problem as a factor of safety that changes by 0.1 for each standard deviation, with a Budget of 300."""
    for name, formula in VARIANTS.items():
        found = []
        for problem in problems(bench):
            with as_workbook(bench, problem) as (job, model):
                margin = f"({problem['response']})/{10 * slope_at_failure(job.study, model):.6f}"
            changed = problem | {"response": formula.format(g=margin), "fails_below": 1}
            found += outcomes(bench, changed, bench.seeds(10), 300)
        yield from tally(name, found, 300)


def _corner_or_plane(*x):
    return np.where(np.min(x[:4], axis=0) > 1.1, -1, 4.3 - summed(x))


def misleading(bench):
    """Each problem misses its target."""
    corner = {"a corner": (standard_normals(8, target_pf=ndtr(-3.8)), _corner_or_plane, 3.5e-4)}
    for label, cases, settings in (
        ("The five hidden regions", MISLEADING, {"method": "surrogate"}),
        ("A small corner, by `auto` with a Budget of 2,000", corner, {"method": "auto", "budget": 2000}),
    ):
        seeds, meeting = bench.seeds(10), []
        for name, (study, model, truth) in cases.items():
            results = [gx.run(study, model=model, seed=seed, **settings) for seed in seeds]
            own = [result for result in results if result.design().verdict == "meets"]
            holding = sum(low <= truth <= high for low, high in (each.design().system.interval for each in results))
            print(f"{name}: {holding} of {len(results)} intervals hold, and {len(own)} say 'meets'")
            meeting += own
        asked = sum(any(found.code == "search-limit" for found in result.findings) for result in meeting)
        row(label, len(cases) * len(seeds), len(meeting), asked)
        yield target("  'meets' with no question", len(meeting) - asked, at_most=0)


def designs(bench):
    seeds = bench.seeds(10)
    results = [gx.run(WALL, model=wall, cost=wall_cost, method="surrogate", budget=1500, seed=seed) for seed in seeds]
    right = np.mean([result.optimal.parameters == {"a": 0.2, "b_h": 1.8} for result in results])
    yield target(f"The wall, in at most {max(r.evaluations for r in results)} evaluations: right", right, at_least=1)

    # Every factor of this footing's safety is lognormal, so its beta has a closed form.
    spreads = {"su": 0.25, "model": 0.1, "load": 0.2}
    footing = gx.Study(
        variables=[gx.Variable(name, "lognormal", mean=1, cov=cov) for name, cov in spreads.items()],
        parameters=[gx.DesignParameter("B", lower=0.5, upper=6)],
        modes=[gx.FailureMode("bearing", "< 1")],
        settings=gx.Settings(target_pf=ndtr(-3.8)),
    )
    variances = np.log1p(np.square(list(spreads.values())))
    exact = brentq(
        lambda B: np.log(0.6 * B**2 + 0.2 * B) - variances @ [0.5, 0.5, -0.5] - 3.8 * variances.sum() ** 0.5, 1, 6
    )

    def safety(su, model, load, B):
        return su * model * (0.6 * B**2 + 0.2 * B) / load

    results = [gx.size(footing, model=safety, budget=600, seed=seed) for seed in seeds]
    widths = np.array([r.optimal.parameters["B"] if r.optimal.verdict == "meets" else np.inf for r in results])
    print(f"A footing, in at most {max(r.evaluations for r in results)} evaluations. Its exact width is {exact:.3f}")
    yield target("  least width over that", widths.min() / exact, at_least=1)
    yield target("  greatest width over that", widths.max() / exact, at_most=1.03)


def own_time(bench):
    """The kink keeps the surrogate learning until the Budget ends."""

    def model(*x):
        return np.minimum(0.25 + 0.05 * summed(x[:5]), 1.8 + 0.6 * summed(x[5:]))

    start = time.process_time()
    result = gx.run(standard_normals(10), model=model, method="surrogate", seed=FIRST_SEED)
    yield target(
        f"CPU seconds for {result.evaluations} evaluations in 10 variables", time.process_time() - start, at_most=30
    )


if __name__ == "__main__":
    main(public, rough, misleading, designs, own_time)
