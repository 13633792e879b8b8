"""Checking one design with direct samples, which assume nothing about its response."""

from dataclasses import replace

import numpy as np
import scipy

from geordb_xl.core.findings import finding
from geordb_xl.core.run import SYSTEM, direct_samples_needed
from geordb_xl.simulation.adaptive.density import OUT_OF_REACH
from geordb_xl.simulation.adaptive.draws import Draws
from geordb_xl.simulation.adaptive.solution import DesignSolution
from geordb_xl.simulation.adaptive.solver import DesignState, Sampling

_BY_CHANCE = 1e-4  # Direct samples overrule the search if chance would give so many failures less often than this.


def checked(state: DesignState, target: float) -> DesignState:
    """Draw 3 / target direct samples, or as many as the budget allows, and let them overrule the search if they must.

    So many hit any failure region that is as likely as the target with 95% probability, whatever its shape.
    """
    draws = Draws(state.evaluator, None, state.room / 10, (state.first.as_own_set(),))
    draws = draws.more(direct_samples_needed(target) - draws.count, state.rng)
    while _worth_doubling(state, draws, target):
        draws = draws.more(draws.count, state.rng)
    found = draws.weighted().estimates()
    text = "direct samples found a way to fail that the search had missed. Its Pf now comes from them alone."
    findings = (finding("missed-region", text),) if _too_many(state, draws) or _proves_a_miss(state, draws) else ()
    only_bounded = state.system.bound or (isinstance(state.plan, Sampling) and not state.plan.complete)
    if findings or (only_bounded and found.high[SYSTEM] < state.system.interval[1]):
        solution = DesignSolution(found, draws.kept(), draws.count, findings)
        state = replace(state, solution=solution, plan=None, is_searched=True, finished=True)
    return replace(state, checked_with=draws.count)


def _worth_doubling(state: DesignState, direct: Draws, target: float) -> bool:
    """A few failures too many may be chance, so the samples are doubled until that is clear.

    After a proven miss they are doubled until they give a verdict, as long as that leaves as many for the next design.
    """
    left = state.evaluator.account.left
    if not _proves_a_miss(state, direct):
        return _too_many(state, direct) and direct.count <= left
    system = direct.weighted().estimates()[SYSTEM]
    return system.verdict(target) == "undecided" and system.cov > state.precision and 2 * direct.count <= left


def _too_many(state: DesignState, direct: Draws) -> bool:
    return bool(direct.weighted().estimates().low[SYSTEM] > state.system.interval[1])


def _proves_a_miss(state: DesignState, direct: Draws) -> bool:
    """Whether a direct sample failed out of the mixture's reach, or far more failed than the upper limit allows."""
    high = state.system.interval[1]
    mixture = state.draws.mixture if state.draws else None
    if mixture and np.any(mixture.weights(np.hstack(direct.failures)) > OUT_OF_REACH * high):
        return True
    failures = len(direct.weighted().failing)
    return _too_many(state, direct) and scipy.special.pdtrc(failures - 1, high * direct.count) < _BY_CHANCE
