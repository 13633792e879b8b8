"""Subset simulation towards a reading: among all samples, or inside the failure region once that is reached.

A branch can be taken further in several directions, which all share the levels that it has so far.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.progress import Progress
from geordb_xl.core.run import Failures, Lineage, Samples
from geordb_xl.simulation.chains import FIRST_SPREAD, State, grow_chains
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.levels import MOST_LEVELS
from geordb_xl.simulation.subset import margin_moments
from geordb_xl.simulation.thresholds import SMALLEST_PF, next_thresholds, seed_count
from geordb_xl.simulation.weighting import WeightedSamples, Weighting

# No level is less likely than this. A reading that is rarer still is not one that the model explains.
RAREST_FAILURE, RAREST_READING = 1e-24, 1e-12
_MOST_SWEEPS = 30
_FORGOTTEN = 0.15  # a correlation
_ONLY_DESIGN = np.zeros((1, 1), np.intp)

Driving = Callable[[State], Floats]
Score = Callable[[Floats], Floats]
"""A number for each sample, from the predictions (instruments, samples)."""


@dataclass(frozen=True)
class Tier:
    """What is kept of one level."""

    probability: float
    failed: Flags
    predictions: Floats  # (instruments, samples)
    values: Floats  # (the branch's `kept`, samples)
    chain: Integers
    root: Integers
    seeded: Flags


@dataclass(frozen=True)
class Branch:
    confined: bool  # whether its further levels stay inside the failure region
    kept: int  # how many variables it keeps the values of
    tiers: tuple[Tier, ...]
    state: State  # of the last level
    spread: float

    @cached_property
    def samples(self) -> WeightedSamples:
        """Those of all the levels."""
        tiers = self.tiers
        lineage = Lineage(
            level=np.repeat(np.arange(len(tiers)), len(tiers[0].failed)),
            chain=np.concatenate([tier.chain for tier in tiers]),
            root=np.concatenate([tier.root for tier in tiers]),
            seeded=np.concatenate([tier.seeded for tier in tiers]),
            probability=np.array([tier.probability for tier in tiers]),
            depth=np.array([len(tiers) - 1]),
        )
        unlisted = Failures(np.zeros(2, np.intp), np.zeros(0, np.intp), np.zeros((0, 1), np.uint8))
        values, predictions = np.hstack([t.values for t in tiers]), np.hstack([t.predictions for t in tiers])
        return Weighting(Samples(values, unlisted, predictions[None], None, lineage), 1).of(0)

    @cached_property
    def failed(self) -> Flags:
        """For each of `samples`."""
        return np.concatenate([tier.failed for tier in self.tiers])[self.samples.index]


@dataclass
class Sampler:
    evaluator: Evaluator
    count: int  # samples per level
    rng: np.random.Generator
    progress: Progress
    fewest_seeds: float = np.inf
    lowest_acceptance: float = 1.0

    @property
    def rank(self) -> int:
        return seed_count(self.count, self.evaluator.problem.study.settings.p0)

    def start(self, kept: int) -> Branch:
        """Direct samples."""
        state, everyone = (
            self._state(self.rng.standard_normal((self.evaluator.dimension, self.count))),
            np.arange(self.count),
        )
        return Branch(False, kept, (_tier(1.0, state, kept, everyone, everyone),), state, FIRST_SPREAD)

    def reach_failure(self, kept: int) -> Branch:
        """Levels on the system's margin, until most samples fail, or no way to failure is found."""
        branch = replace(self.start(kept), confined=True)
        scale = margin_moments(branch.state[2])[1][..., None]
        smallest = self.evaluator.problem.study.settings.smallest_pf or SMALLEST_PF
        while (tier := branch.tiers[-1]).failed.sum() < self.rank and tier.probability > smallest:
            if not (region := self._region(branch, lambda state: (state[2] / scale).min(axis=0)[0])):
                break
            branch = self._deeper(branch, region)
        return self._deeper(branch, _fails) if 0 < branch.tiers[-1].failed.mean() < 0.5 else branch

    def narrow(self, branch: Branch, score: Score, likelihood: Score, goal: float = -np.inf) -> Branch:
        """Levels towards lower scores, until a fair share of the samples is below `goal`.

        It also ends once the next level could add no more to the mean `likelihood` than is found already.
        """

        def driving(state: State) -> Floats:
            return np.where(_fails(state) | (not branch.confined), score(state[3][0]), np.inf)

        smallest = self.evaluator.problem.study.settings.smallest_pf  # It is given a reading, itself perhaps rare.
        passed, rarest = 0.0, (smallest / 1000 if smallest else RAREST_FAILURE) if branch.confined else RAREST_READING
        while np.count_nonzero(driving(branch.state) <= goal) < self.rank and (region := self._region(branch, driving)):
            tier, seeded = branch.tiers[-1], region(branch.state)
            terms = tier.probability / self.count * (tier.failed | (not branch.confined)) * likelihood(tier.predictions)
            if tier.probability * seeded.mean() <= max(passed + terms.sum(), rarest):
                break
            passed += terms[~seeded].sum()
            branch = self._deeper(branch, region, driving)
        return branch

    def _region(self, branch: Branch, driving: Driving) -> Callable[[State], Flags] | None:
        """The next level's, unless the samples are all tied."""
        values = driving(branch.state)
        threshold = next_thresholds(values[None], self.rank)[0][0]
        if len(branch.tiers) >= MOST_LEVELS or not 0 < np.count_nonzero(values < threshold) < self.count:
            return None
        return lambda state: driving(state) < threshold

    def _deeper(self, branch: Branch, region: Callable[[State], Flags], driving: Driving | None = None) -> Branch:
        """The next level. With `driving`, all its samples walk on until that has forgotten their seeds.

        Inside the failure region a level is a narrow corner, in which chains take short steps. Without the further
        steps a few families take over, and the estimates fall far short of the truth.
        """

        def attempt(u: Floats) -> tuple[Flags, State]:
            state = self._state(u)
            return region(state), state

        last, seeded = branch.tiers[-1], region(branch.state)
        probability = last.probability * float(seeded.mean())
        self.progress(
            f"{'Failures' if branch.confined else 'Readings'}, down to a probability of {probability:.1e}", None
        )
        seeds = tuple(part[..., seeded] for part in branch.state)
        chains = grow_chains(seeds, self.count, attempt, branch.spread, self.rng)
        for _ in range(_MOST_SWEEPS):
            if not driving or not _remembers(driving(seeds)[chains.seed], driving(chains.state)):
                break
            moved = grow_chains(chains.state, self.count, attempt, chains.spread, self.rng)
            chains = replace(moved, seed=chains.seed[moved.seed])
        self.fewest_seeds = min(self.fewest_seeds, int(seeded.sum()))
        self.lowest_acceptance = min(self.lowest_acceptance, chains.acceptance_rate)
        chain, root = last.chain.max() + 1 + chains.seed, last.root[seeded][chains.seed]
        tier = _tier(probability, chains.state, branch.kept, chain, root)
        tiers = (*branch.tiers[:-1], replace(last, seeded=seeded), tier)
        return replace(branch, tiers=tiers, state=chains.state, spread=chains.spread)

    def _state(self, u: Floats) -> State:
        """(u, values, margins, predictions)"""
        return self.evaluator.state(u, _ONLY_DESIGN)[0]


def without_values(branch: Branch) -> Branch:
    return replace(branch, kept=0, tiers=tuple(replace(tier, values=tier.values[:0]) for tier in branch.tiers))


def _remembers(before: Floats, after: Floats) -> bool:
    return bool(np.ptp(before) and np.ptp(after) and np.corrcoef(before, after)[0, 1] > _FORGOTTEN)


def _fails(state: State) -> Flags:
    return state[2].min(axis=0)[0] < 0


def _tier(probability: float, state: State, kept: int, chain: Integers, root: Integers) -> Tier:
    return Tier(probability, _fails(state), state[3][0], state[1][:kept].copy(), chain, root, np.zeros(len(root), bool))
