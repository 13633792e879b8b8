"""Statistics from invented sites: the coverage of the 5% fractile, and the rate of false alarms."""

import numpy as np

from tests.benchmarks.measure import FIRST_SEED, main, row, sentence, target
from tests.sites import Ground, false_alarms

SITES = 1000
GROUNDS = {
    "6 independent tests": Ground(6, 1),
    "12 tests with a trend": Ground(12, 1, slope=2),
    "250 cone readings, 4 cm apart": Ground(250, 0.04, 1),
    "The same with a trend": Ground(250, 0.04, 1, slope=2),
    "The same in three boreholes": Ground(250, 0.04, 1, boreholes=3),
    "250 readings, scale of fluctuation estimated": Ground(250, 0.04, 1, scale_is_given=False),
    "The same, with noisy readings": Ground(250, 0.04, 1, scale_is_given=False, noise=0.5),
    "The same, from only 60 readings over 3 m": Ground(60, 0.05, 1.5, scale_is_given=False),
}


def coverage(bench):
    rng = np.random.default_rng(FIRST_SEED)
    for name, ground in GROUNDS.items():
        percent = 100 * ground.share_below(rng, len(bench.seeds(SITES)))
        row(name, f"{percent:.1f}%")
        if ground.scale_is_given:
            yield target("  distance from 5%", abs(percent - 5), at_most=1.5)
        else:
            yield target("  % below", percent, at_most=9)


def alarms(bench):
    """The second kind of study is open to every warning, since it has depths and a COV."""
    rng, percents = np.random.default_rng(FIRST_SEED), []
    for count in (5, 10, 30, 200):
        for kind, entries in (("bare", {"depths": False}), ("depths and COV", {"depths": True, "cov": 0.25})):
            percents.append(100 * false_alarms(rng, count, len(bench.seeds(SITES)), **entries))
            yield target(f"False alarms, {count} tests, {kind}, %", percents[-1], at_most=5)
    sentence(f"drew a false warning in {min(percents):.1f}% to {max(percents):.1f}% of studies")


if __name__ == "__main__":
    main(coverage, alarms)
