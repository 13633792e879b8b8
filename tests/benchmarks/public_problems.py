"""The public rare-event problems, as workbooks and in OpenTURNS."""

import json

import numpy as np
from scipy import stats

from tests.benchmarks.measure import compiled
from tests.books import benchmark_book


def listed(bench):
    return json.loads(bench.public("benchmarks.json").read_text())


def as_workbook(bench, problem):
    return compiled(benchmark_book(bench.folder / "problem.xlsx", problem))


def unit_cov(pf, evaluations):
    """COV x sqrt(evaluations), of which less is better, and its standard error by the bootstrap."""
    resampled = np.random.default_rng(0).choice(pf, (1000, len(pf)))
    return stats.variation(pf) * np.sqrt(evaluations), np.std(stats.variation(resampled, axis=1)) * np.sqrt(evaluations)


def openturns_event(problem):
    """The response, its event of failure, and the mean of its inputs."""
    import openturns as ot

    def marginal(v):
        if v["distribution"] == "uniform":
            return ot.Uniform(v["lower"], v["upper"])
        if v["distribution"] == "lognormal":
            return ot.LogNormalMuSigma(v["mean"], v["std"]).getDistribution()
        return ot.Normal(v["mean"], v["std"])

    ot.Log.Show(ot.Log.NONE)
    names = [variable["name"] for variable in problem["variables"]]
    function = ot.SymbolicFunction(names, [problem["response"].replace("pi()", "pi_")])
    inputs = ot.RandomVector(ot.JointDistribution([marginal(variable) for variable in problem["variables"]]))
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.Less(), problem["fails_below"])
    return function, event, inputs.getMean()


def summary(method, seeds, coverages, errors):
    """The cells of a method's row, from each problem's coverage and the relative error of its mean."""
    return (
        method,
        len(seeds) * len(coverages),
        f"{np.mean(coverages):.0%}",
        f"{min(coverages):.0%}",
        f"{max(errors):.1%}",
    )
