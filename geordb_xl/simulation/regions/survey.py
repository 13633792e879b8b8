"""The search for the simulation methods: a rough centre for every region in which one design fails.

Markov chains follow the margin downhill, and can pass by a nearer region that it gives no sign of: Breitung (2019),
"The geometry of limit state function graphs and subset simulation: counterexamples". Wide samples, which are drawn with
an inflated SD, do not depend on the margin, and hit any large region in any number of dimensions. They are used only to
find regions, never to estimate their probabilities.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.estimate import beta_of
from geordb_xl.core.run import SYSTEM
from geordb_xl.core.study import Study
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.problem import mode_components, mode_margins
from geordb_xl.simulation.regions.form import find_design_points
from geordb_xl.simulation.regions.region import FailureRegion
from geordb_xl.simulation.regions.search import Search, follow_points, regions_at
from geordb_xl.simulation.regions.shrinkage import trusted_shift
from geordb_xl.simulation.subset.chains import FIRST_PROPOSAL_SD, propose
from geordb_xl.simulation.weighting import WeightedSamples

# Each mode that is searched needs regions and samples of its own. With more modes than this, only the system is.
MOST_MODES = 24
POINTS = 300  # At most this many of an event's failure samples are followed, to limit the time that takes.
MOST_REGIONS = 40  # More separate regions of one event are too many to list. One set of points adds no more.
# Following one set of points may take this many evaluations, and this many more for each dimension.
_ALLOWANCE, _PER_DIMENSION = 6000, 200
# A sample with an SD of beta / 2 lands beyond a plane at beta with a probability of 2.3%, so the SDs are drawn from a
# range around that.
_SDS_PER_BETA = (0.35, 0.65)
# A neighbour's region may lie further out in this design, so its centre is tried at these multiples of its distance.
_ALONG_THE_RAY = (1.0, 1.1, 1.25, 1.5)
# So many of an event's failing wide samples take up to so many Markov chain steps, which drift towards the origin.
_MOST_RELAXED, _RELAXING_STEPS = 200, 16
# Where FORM fails, the mean of Markov chains gives the centre. Its squared error must be below 1, which takes about 100
# evaluations for each dimension: one chain for each, with this many steps of burn-in and twice as many to average.
_SETTLING_STEPS = 32
_ENOUGH_FOR_A_MEAN = 30  # With fewer points than this, the noise in their mean cannot be taken out.
_SEEN_DIRECTLY = 3.0  # Direct samples would have shown a region with a beta below this.


def searched_events(study: Study) -> list[int]:
    """The modes, or if those are many, the system."""
    modes = len(study.mode_names)
    return list(range(1, 1 + modes)) if modes <= MOST_MODES else [SYSTEM]


def failure_points(evaluator: Evaluator, samples: WeightedSamples) -> list[Floats]:
    """Some failure samples (dimension, points) of each searched event, resampled so that they have equal weights."""
    samples = samples.at_worst
    indices = np.arange(samples.source.count)[samples.index]
    points = []
    for event in searched_events(evaluator.problem.study):
        failures = samples.failures(event)
        weights = samples.weights[failures]
        count = min(POINTS, len(failures))
        chosen = failures[np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / max(count, 1) * weights.sum())]
        points.append(evaluator.to_normal(samples.source.values[:, indices[chosen]]))
    return points


@dataclass(frozen=True)
class Survey:
    """The search of one design. Each method named `from_...` gives a new Survey, which may have more regions."""

    evaluator: Evaluator
    rng: np.random.Generator
    pf: Floats  # (1 + modes,): the rough probabilities that were known beforehand; 0 where no failure was seen
    searches: tuple[Search, ...]  # one for each searched event
    allowance: float  # the evaluations that FORM and Markov chains may take to follow one set of points
    outliers: tuple[Floats, ...] = ()  # for each search, the failing wide samples that it followed

    @classmethod
    def begin(cls, evaluator: Evaluator, rng: np.random.Generator, pf: Floats) -> "Survey":
        """A survey of the evaluator's one design that knows no region yet."""
        events = searched_events(evaluator.problem.study)
        origin = np.zeros((evaluator.dimension, 1))
        failing = (_margins(evaluator, origin)[:, 0] < 0).tolist()
        searches = tuple(
            Search(event=event, origin_fails=fails, waiting=origin[:, :0])
            for event, fails in zip(events, failing, strict=True)
        )
        allowance = min(_ALLOWANCE + _PER_DIMENSION * evaluator.dimension, evaluator.account.left / 4)
        return cls(evaluator, rng, pf, searches, allowance)

    @property
    def regions(self) -> tuple[FailureRegion, ...]:
        return tuple(region for search in self.searches for region in search.regions)

    def from_starts(self, neighbours: Sequence[FailureRegion] = ()) -> "Survey":
        """Run FORM from the centres of a similar design's regions, and for each event from the origin."""
        searches = {search.event: search for search in self.searches}
        events = [*(region.event for region in neighbours), *searches]
        origins = np.zeros((self.evaluator.dimension, len(searches)))
        starts = np.column_stack([*(region.u for region in neighbours), origins])
        for event, end in zip(events, self._form(events, starts, self.allowance), strict=True):
            searches[event] = searches[event].adding(end)
        return replace(self, searches=tuple(searches.values()))

    def from_failures(self, points: Sequence[Floats]) -> "Survey":
        """Find regions that cover some failures: an array (dimension, points) for each search."""
        account = self.evaluator.account
        until = account.spent + self.allowance
        searches = follow_points(
            [search.seeing(own) for search, own in zip(self.searches, points, strict=True)],
            lambda events, starts: self._form(events, starts, until - account.spent),
            lambda search, end: self._with_mean(search, until - account.spent),
            MOST_REGIONS,
        )
        return replace(self, searches=tuple(replace(search, waiting=search.waiting[:, :0]) for search in searches))

    def from_wide_samples(self, betas: Floats, count: int, neighbours: Sequence[FailureRegion] = ()) -> "Survey":
        """Look for further regions with `count` wide samples, each scaled to one of `betas`, and at the neighbours'."""
        sds = self.rng.choice(np.maximum(betas, 0), count) * self.rng.uniform(*_SDS_PER_BETA, count)
        wide = sds * self.rng.standard_normal((self.evaluator.dimension, count))
        u = np.hstack([*(np.outer(region.u, _ALONG_THE_RAY) for region in neighbours), wide])
        failing = _margins(self.evaluator, u) < 0
        seeing = [search.seeing(u[:, own]) for search, own in zip(self.searches, failing, strict=True)]
        outliers = [self._relaxed(search) for search in seeing]
        return replace(self.from_failures(outliers), outliers=tuple(outliers))

    def _form(self, events: Sequence[int], starts: Floats, allowance: float) -> list[FailureRegion | None]:
        """The region that FORM finds from each start, as far as the allowance reaches."""
        study = self.evaluator.problem.study
        # If the origin itself fails, the nearest point of the limit state is no centre of the failures.
        safe_at_origin = [search.event for search in self.searches if not search.origin_fails]
        affordable = max(int(allowance / (3 * (len(starts) + 1))), 0)  # A plane takes about three gradients.
        tried = np.flatnonzero(np.isin(events, safe_at_origin))[:affordable]
        modes = np.array(events)[tried] - 1
        if events[0] == SYSTEM and len(tried):  # Each run keeps to one mode, since their units may differ.
            modes = mode_margins(study, _responses(self.evaluator, starts[:, tried]))[:, 0].argmin(axis=0)

        def limit_state(u: Floats, run: Integers) -> Floats:
            return mode_components(study, _responses(self.evaluator, u))[:, modes[run], 0, np.arange(len(run))]

        # A centre need not be exact, and a coarse finite difference is less upset by the noise of an iterative model.
        found = find_design_points(limit_state, starts[:, tried], tolerance=0.05, most_steps=12, increments=[1e-3])
        ends = dict(zip(tried.tolist(), regions_at(found, [events[at] for at in tried]), strict=True))
        return [ends.get(at) for at in range(len(events))]

    def _with_mean(self, search: Search, allowance: float) -> Search:
        """Give the nearest waiting point, and those in about its direction, a region at their mean."""
        members = _cluster(search.waiting)
        points = search.waiting[:, members]
        dimension, count = points.shape
        search = replace(search, waiting=search.waiting[:, ~members])
        # The squared error of their mean is the dimension over the number of independent points. Up to 3 will do.
        if dimension > max(count, 3):
            chains = int(min(dimension, allowance / (3 * _SETTLING_STEPS)))
            if chains > 0:
                points = self._walked(points[:, np.linspace(0, count - 1, chains).astype(int)], search.event)
            elif count < _ENOUGH_FOR_A_MEAN:
                return search
        # The mean of failures from several regions lies near the origin, and without a floor would cover everything.
        least_beta = float(np.clip(beta_of(self.pf)[search.event], 0, _SEEN_DIRECTLY))
        return search.adding(_region_at_mean(points, search.event, least_beta))

    def _relaxed(self, search: Search) -> Floats:
        """Move the nearest waiting points by a few steps, and drop those that enter a known region, as most do."""
        u = search.waiting[:, :_MOST_RELAXED]
        sds = np.full(u.shape[1], FIRST_PROPOSAL_SD)
        for _ in range(_RELAXING_STEPS):
            if not u.size:
                break
            u, sds = self._step(u, sds, search.event)
            left = search.uncovered(u)
            u = u[:, left]
            sds = sds[left]
        return u

    def _walked(self, u: Floats, event: int) -> Floats:
        """Samples of the event, from Markov chains that start at these points."""
        sds = np.full(u.shape[1], FIRST_PROPOSAL_SD)
        walked = []
        for _ in range(3 * _SETTLING_STEPS):
            u, sds = self._step(u, sds, event)
            walked.append(u)
        return np.hstack(walked[_SETTLING_STEPS::4])

    def _step(self, u: Floats, sds: Floats, event: int) -> tuple[Floats, Floats]:
        """One step of chains that stay in the event. They drift to where failure is likeliest."""
        proposed = propose(u, sds, self.rng)
        inside = _margins(self.evaluator, proposed)[max(event - 1, 0)] < 0
        # These factors balance at an acceptance rate of 46%, close to the 44% that subset simulation aims for.
        return np.where(inside, proposed, u), np.minimum(sds * np.where(inside, 1.3, 0.8), FIRST_PROPOSAL_SD)


def _responses(evaluator: Evaluator, u: Floats) -> list[Floats]:
    return evaluator.unreported(evaluator.to_physical(u))


def _margins(evaluator: Evaluator, u: Floats) -> Floats:
    """The margin of each searched event at these points, shaped (events, points)."""
    margins = mode_margins(evaluator.problem.study, _responses(evaluator, u))[:, 0]
    return margins if len(margins) <= MOST_MODES else margins.min(axis=0, keepdims=True)


def _cluster(u: Floats) -> Flags:
    """Which of the points lie in about the same direction as the first."""
    members = u[:, 0] @ u >= 0
    for _ in range(3):
        mean = u[:, members].mean(axis=1)
        members = mean @ u >= mean @ mean / 2
        members[0] = True
    return members


def _region_at_mean(u: Floats, event: int, least_beta: float) -> FailureRegion:
    """The region of these failures. They are correlated, so three count as one independent sample."""
    dimension, count = u.shape
    centre = u.mean(axis=1)
    across = 1.0
    if count >= _ENOUGH_FOR_A_MEAN and dimension > 1:
        centre = trusted_shift(centre[None], np.array([count / 3]))[0]
        along = centre @ u / (np.linalg.norm(centre) or 1)
        across = float(np.sum(u**2) - np.sum(along**2)) / (count * (dimension - 1))
    distance = float(np.linalg.norm(centre))
    # The mean of the samples beyond a plane lies about 1 / beta further out than the plane.
    return FailureRegion(centre, event, max(distance - 1 / (distance + 1), least_beta), "mean", across)
