"""The ways in which a design can fail, and subset simulation along each.

A way that is rare overall may be all that is left after a reading, and chains that roam the whole failure region
would lose it. So each mode is a way, and so is each of a mode's separate regions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.estimate import beta_of
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.progress import Progress
from geordb_xl.core.run import SYSTEM
from geordb_xl.simulation.evaluator import Evaluator, State
from geordb_xl.simulation.regions.survey import MOST_MODES, POINTS, Survey
from geordb_xl.simulation.subset.levels import Descent, Region, descend, first_level
from geordb_xl.simulation.subset.thresholds import SMALLEST_PF, next_thresholds, seed_count

_WIDE_SAMPLES = 3000  # The search for further regions draws so many. More would miss fewer regions, but take longer.
# A region is followed if its probability is at least this share of the system's, which is about 2 more in beta. So
# regions are searched for at the system's beta plus each of these.
_LEAST_SHARE = 1e-5
_FURTHER_BETAS = np.array([0, 1, 2])
_MOST_REGIONS = 8  # More regions than this are taken for one curved limit state, which is followed by its margin.


@dataclass(frozen=True, eq=False)
class Way:
    """The failures of some modes. With `centres`, only those that lie nearer to the first than to any other."""

    name: str
    modes: slice
    centres: Floats | None = None  # (centres, dimension)

    def holds(self, state: State) -> Flags:
        """Which samples fail in this way."""
        failed = state.margins[self.modes, 0].min(axis=0) < 0
        if self.centres is None:
            return failed
        return failed & (np.argmax(self.centres @ state.u - np.sum(self.centres**2, axis=1)[:, None] / 2, axis=0) == 0)

    def distance(self, state: State) -> Floats:
        """The driving variable. The margin may lead to another region, so a region has its own direction."""
        if self.centres is None:
            return state.margins[self.modes, 0].min(axis=0)
        return np.where(self.holds(state), -np.inf, -self.centres[0] @ state.u)


@dataclass(frozen=True)
class Branch:
    """The levels of subset simulation along one way. The free branch has no way, and is not confined to failures."""

    way: Way | None
    descent: Descent
    # For each level and sample: 1 / the number of ways that it fails in, so that it counts once in all; 0 if it does
    # not fail in this way.
    shares: tuple[Floats, ...] = ()

    @property
    def probability(self) -> float:
        """The probability of failing in this way, estimated from the last level."""
        return self.descent.probability * float(np.mean(self.shares[-1] > 0))


@dataclass(frozen=True)
class Sampler:
    """Runs subset simulation along the ways of one design."""

    evaluator: Evaluator
    count: int  # samples per level
    rng: np.random.Generator
    progress: Progress
    ways: Sequence[Way]
    findings: list[Finding] = field(default_factory=list)

    @property
    def seeds(self) -> int:
        return seed_count(self.count, self.evaluator.problem.study.settings.p0)

    def free(self) -> Branch:
        """A new free branch, with only its first level of direct samples."""
        return Branch(None, first_level(self.evaluator, self.count, self.rng)[0], (np.ones(self.count),))

    def deeper(self, branch: Branch, next_region: Callable[[Descent], Region | None]) -> Branch:
        """The branch with further levels, for as long as `next_region` gives a region to sample."""
        shares = list(branch.shares)

        def recording(descent: Descent) -> Region | None:
            if len(shares) < len(descent.levels):
                held = np.maximum(sum(way.holds(descent.state) for way in self.ways), 1)
                shares.append(branch.way.holds(descent.state) / held if branch.way else np.ones(self.count))
            return next_region(descent)

        descent = descend(self.evaluator, branch.descent, recording, self.rng, self.progress)
        # The branches' warnings all say that the chains are too few or too slow, so the first is enough.
        if not self.findings:
            self.findings.extend(descent.findings[:1])
        return Branch(branch.way, descent, tuple(shares))

    def reach_failure(self) -> list[Branch]:
        """For each way, levels until most samples are in it, or it proves out of reach. The likeliest comes first."""
        start = self.free().descent
        smallest = self.evaluator.problem.study.settings.smallest_pf or SMALLEST_PF

        def next_region(way: Way, descent: Descent) -> Region | None:
            held = np.count_nonzero(way.holds(descent.state))
            if held >= self.seeds or descent.probability <= smallest:
                return Region(way.holds) if held < self.count / 2 else None
            threshold = next_thresholds(way.distance(descent.state)[None], self.seeds)[0][0]
            return Region(lambda state: way.distance(state) < threshold)

        branches = (self.deeper(Branch(way, start), partial(next_region, way)) for way in self.ways)
        return sorted(branches, key=lambda branch: -branch.probability)


def find_ways(
    evaluator: Evaluator, count: int, rng: np.random.Generator, progress: Progress
) -> tuple[Sampler, list[Branch]]:
    """A sampler of all the ways, and a branch that has reached each. Many modes are followed range by range."""
    study = evaluator.problem.study
    modes = {name: slice(mode, mode + 1) for mode, name in enumerate(study.mode_names)}
    modes = modes if len(modes) <= MOST_MODES else study.mode_spans
    sampler = Sampler(evaluator, count, rng, progress, [Way(name, span) for name, span in modes.items()])
    branches = sampler.reach_failure()
    if (ways := _by_region(sampler, branches)) != sampler.ways:
        sampler = replace(sampler, ways=ways)
        branches = sampler.reach_failure()
    # A margin that never varies has only the bound of direct samples, which would swamp every other way.
    flat = [b.way for b in branches if b.way and not b.probability and len(b.shares) == 1 and branches[0].probability]
    sampler.findings.extend(
        finding(
            "constant-response",
            f"The response of '{way.name}' was the same in every sample, so it could not be followed to failure, and "
            "counts as safe. If it can fail, link a cell that varies with the inputs.",
            about=way.name,
        )
        for way in flat
    )
    followed = replace(sampler, ways=[way for way in sampler.ways if way not in flat])
    return followed, [branch for branch in branches if branch.way not in flat]


def _by_region(sampler: Sampler, branches: Sequence[Branch]) -> list[Way]:
    """The ways, with a mode split up where its failure samples, or the search for others, show several regions."""
    study = sampler.evaluator.problem.study
    total = sum(branch.probability for branch in branches) or SMALLEST_PF
    survey = Survey.begin(sampler.evaluator, sampler.rng, np.full(1 + len(study.mode_names), total))
    failures = {branch.way: branch.descent.state.u[:, branch.shares[-1] > 0][:, :POINTS] for branch in branches}
    # Each search is that of one mode, which has one way; or that of the system, which has them all.
    groups = [[way] for way in sampler.ways] if len(study.mode_names) <= MOST_MODES else [list(sampler.ways)]
    seen = [np.hstack([failures[way] for way in group]) for group in groups]
    survey = survey.from_failures(seen).from_wide_samples(beta_of(np.array([total])) + _FURTHER_BETAS, _WIDE_SAMPLES)
    ways = []
    for search, group, points in zip(survey.searches, groups, seen, strict=True):
        centres = [region.u for region in search.regions if region.probability > _LEAST_SHARE * total]
        is_split = 1 < len(centres) <= _MOST_REGIONS if points.size else bool(centres)
        if is_split and not search.origin_fails:  # Failures that surround the origin have no separate regions.
            modes = slice(None) if search.event == SYSTEM else group[0].modes
            ways += [Way(group[0].name, modes, np.roll(centres, -at, axis=0)) for at in range(len(centres))]
        else:
            ways += group
    return ways
