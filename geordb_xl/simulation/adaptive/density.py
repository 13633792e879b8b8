"""From one design to its failure regions, and an importance sampling density that is fitted to them.

The unit variance of an estimate is its squared COV times its number of samples. Under importance sampling it is the
mean weight of the event's failures over its probability, less 1. So one set of failures can judge any mixture.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.estimate import beta_of
from geordb_xl.core.run import SYSTEM
from geordb_xl.core.study import NEGLIGIBLE, Study
from geordb_xl.simulation.adaptive.draws import Draws
from geordb_xl.simulation.adaptive.mixture import Mixture, mixture_at
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.regions.region import FailureRegion
from geordb_xl.simulation.regions.survey import (
    MOST_MODES,
    MOST_REGIONS,
    Survey,
    failure_points,
    searched_events,
)
from geordb_xl.simulation.subset.drivers import GeneralizedDriver, SubsetDriver
from geordb_xl.simulation.subset.level_results import Driver, Followed, follow
from geordb_xl.simulation.subset.thresholds import SMALLEST_PF
from geordb_xl.simulation.weighting import WeightedSamples

# The samples per level and the p0 of the exploring subset simulation, the number of wide samples, and the size of a
# pilot batch.
_PER_LEVEL = 500
_EXPLORING_P0 = 0.2
_WIDE = 2000
PILOT = 800
FEWEST_FAILURES = 10  # With fewer effective failure samples, the variance of importance sampling cannot be judged.
_AMPLE_FAILURES = 50  # The pilots go on until each wanted event has more effective failures than this: a COV of 14%.
_MOST_PILOTS = 6  # Pilot samples are thrown away, so this caps the cost of a fit that does not settle.
# A mode below Smallest Pf gets this fraction of a wanted mode's samples, since it needs only a rough estimate.
_ASIDE = 0.1
# The mean weight of a failure is Pf times (1 + the unit variance). So if the mixture fits, hardly any failure has a
# weight of this many times Pf.
OUT_OF_REACH = 1000
_MOST_STRAYS = 3  # If so many of the search's failures are out of the mixture's reach, some regions are not listed.
_TINY = 1e-300  # This floor prevents division by zero.


@dataclass(frozen=True)
class Density:
    """A design's failure regions, and the mixture that was fitted to them."""

    regions: tuple[FailureRegion, ...]
    mixture: Mixture
    pf: Floats  # (1 + modes,): rough probabilities of the system and the modes
    wanted: Flags  # (1 + modes,): the events that are to reach the precision
    variance: float  # the greatest of their unit variances: n samples give a COV of about sqrt(variance / n)
    complete: bool  # If false, the regions were too many to list, and the mixture's estimates are too low.
    region_pf: Floats  # (regions,): the probability of the failures that each covers, by the last pilot


def explore(
    evaluator: Evaluator,
    rng: np.random.Generator,
    neighbours: Sequence[FailureRegion],
    direct: WeightedSamples,
    scale: float,
) -> tuple[Followed, Density | None]:
    """Search the evaluator's one design for its failure regions, and fit an importance sampling density to them.

    Returns the short subset simulation with which that begins; and the density, or None if no way to fail was found.
    To estimate Pf, draw `u = mixture.sample(n, rng)`, and average `mixture.weights(u)` times the failure indicator.

    `neighbours` are the `regions` of a similar design. The search starts from them, and still looks for others. The
    failures among the `direct` samples are followed too. It takes some 7,000 evaluations times `scale` from the
    evaluator's account, and raises BudgetSpent if that runs out.
    """
    # Half the chains will do where a neighbour's have been before.
    per_level = int(_PER_LEVEL * (min(scale, 0.5) if neighbours else scale))
    chains = follow(evaluator, driver_for(evaluator, _EXPLORING_P0), per_level, rng)
    samples = chains.descent.weighted.at_worst
    points = failure_points(evaluator, samples)
    survey = Survey.begin(evaluator, rng, samples.probabilities()).from_starts(neighbours).from_failures(points)
    survey = survey.from_failures(failure_points(evaluator, direct))
    survey = survey.from_wide_samples(betas_to_search(survey), int(_WIDE * scale), neighbours)
    return chains, fit(survey, points, int(PILOT * scale)) if survey.regions else None


def driver_for(evaluator: Evaluator, p0: float) -> Driver:
    """The driver that leads subset simulation to every searched event."""
    study = evaluator.problem.study
    if len(searched_events(study)) > 1:
        return GeneralizedDriver(study, p0, every_system=True)
    return SubsetDriver(evaluator, p0, min(study.settings.smallest_pf or 1, SMALLEST_PF))


def wanted_events(study: Study, pf: Floats) -> Flags:
    """(1 + modes,): the events that must reach the precision.

    They are the system, and if there are at most MOST_MODES modes, those that are above Smallest Pf.
    """
    smallest = study.settings.smallest or pf[SYSTEM] * NEGLIGIBLE
    return np.r_[True, (pf[1:] > smallest) & (len(pf) - 1 <= MOST_MODES)]


def betas_to_search(survey: Survey) -> Floats:
    """The betas at which a hidden region would matter, from which each wide sample picks one.

    The system's beta is repeated once for each mode, so that it gets half the samples.
    """
    study = survey.evaluator.problem.study
    pf = _rough_pf(survey)
    system = pf[SYSTEM] or SMALLEST_PF
    events = np.maximum(pf[searched_events(study)], min(study.settings.smallest or system * NEGLIGIBLE, system))
    return beta_of(np.r_[np.full(len(events), system), events])


def _rough_pf(survey: Survey) -> Floats:
    """(1 + modes,): the survey's probabilities, or a first-order guess for an event that no sample showed."""
    return np.where(survey.pf > 0, survey.pf, first_order(survey.regions, len(survey.pf)))


def first_order(regions: Sequence[FailureRegion], events: int) -> Floats:
    """(events,): a first-order guess at each event's probability, as the sum of Phi(-beta) over its regions."""
    return by_event(regions, [region.probability for region in regions], events)


def by_event(regions: Sequence[FailureRegion], probabilities: Sequence[float] | Floats, events: int) -> Floats:
    """(events,): the sum of the probabilities of each mode's regions, and for the system, of all."""
    sums = np.zeros(events)
    for region, probability in zip(regions, probabilities, strict=True):
        sums[list({SYSTEM, region.event})] += probability
    return np.minimum(sums, 1)


def first_mixture(regions: Sequence[FailureRegion], pf: Floats, wanted: Flags) -> Mixture:
    """The mixture to start from, with a component at each region's centre.

    Each event's share is divided among its regions, half of it evenly and half in proportion to their probabilities.
    """
    event = np.array([region.event for region in regions])
    guess = np.array([max(region.probability, _TINY) for region in regions])
    within = (1 / np.bincount(event)[event] + guess / np.bincount(event, guess)[event]) / 2
    shares = within * (np.where(wanted, 1, _ASIDE) + pf / max(pf[SYSTEM], _TINY))[event]
    across = np.array([region.across for region in regions])
    return mixture_at(
        np.array([region.u for region in regions]),
        across,
        shares,
        np.unique(np.maximum(beta_of(pf[wanted]), 0).round()),
    )


def fit(survey: Survey, points: Sequence[Floats], size: int) -> Density:
    """Fit a mixture to the survey's regions, by refitting it to one pilot batch after another.

    `points` are each searched event's failures by subset simulation. They can show a narrow region that the mixture
    seldom hits. `size` is that of a pilot batch for one mode.
    """
    evaluator, study = survey.evaluator, survey.evaluator.problem.study
    pf = _rough_pf(survey)
    wanted = wanted_events(study, 2 * pf)  # A rough probability may be too low by this factor.
    mixture = first_mixture(survey.regions, pf, wanted)
    events = np.unique([SYSTEM, *searched_events(study)])
    priority: Floats = np.ones(len(events))
    for _ in range(_MOST_PILOTS):
        pilot = Draws(evaluator, mixture, np.inf).more(size * (2 + max(wanted[1:].sum(), 1)) / 3, survey.rng)
        samples = pilot.weighted().at_worst
        u = np.hstack(pilot.failures)
        effective = samples.effective_failures()
        found = np.maximum(samples.probabilities(), _TINY)
        pf = np.where(effective >= FEWEST_FAILURES, found, np.maximum(found, survey.pf))
        wanted = wanted | wanted_events(study, 2 * pf)
        weights = samples.failed(events) * samples.weights[samples.failing]
        # Each row of the terms divides one event's probability among the pilot's failures.
        terms = weights / found[events, None]
        for _ in range(2 if u.size else 0):
            priority = _balanced(priority, _unit_variances(mixture, u, terms, pf[events]), wanted[events])
            mixture = mixture.refitted(u, priority @ terms)
        if effective[wanted].min() > _AMPLE_FAILURES or evaluator.account.left < 4 * pilot.count:
            break
    variances = np.where(effective < FEWEST_FAILURES, pilot.count / np.maximum(effective, 1), 0)
    variances[events] = np.maximum(variances[events], _unit_variances(mixture, u, terms, pf[events]))
    by_chains = _variances_by_chains(survey, points, mixture, pf)
    complete = by_chains[wanted].max() < OUT_OF_REACH and not _has_strays(survey, mixture, np.where(wanted, pf, np.inf))
    if complete:
        variances = np.maximum(variances, by_chains)
    rows = np.searchsorted(events, [region.event for region in survey.regions])
    covered = weights[rows] * np.array([region.covers(u) for region in survey.regions])
    region_pf = covered.sum(axis=1) - covered.max(axis=1, initial=0)  # One heavy sample proves nothing.
    return Density(survey.regions, mixture, pf, wanted, variances[wanted].max(), complete, region_pf)


def _has_strays(survey: Survey, mixture: Mixture, pf: Floats) -> bool:
    """Whether regions are lacking: they were too many, or the mixture cannot reach the wide samples' failures."""
    strays = sum(
        np.count_nonzero(mixture.weights(u) > OUT_OF_REACH * pf[search.event])
        for search, u in zip(survey.searches, survey.outliers, strict=True)
    )
    return int(strays) >= _MOST_STRAYS or any(len(search.regions) > MOST_REGIONS for search in survey.searches)


def _variances_by_chains(survey: Survey, points: Sequence[Floats], mixture: Mixture, pf: Floats) -> Floats:
    """(1 + modes,): the unit variances that follow from the failures of subset simulation."""
    variances = np.zeros(len(pf))
    for search, u in zip(survey.searches, points, strict=True):
        if u.size:
            # The largest 2% of the weights are capped, because a chain may repeat one extreme point many times.
            weights = mixture.weights(u)
            variances[search.event] = np.minimum(weights, np.quantile(weights, 0.98)).mean() / pf[search.event] - 1
    return variances


def _unit_variances(mixture: Mixture, u: Floats, terms: Floats, pf: Floats) -> Floats:
    """The unit variance that the mixture would give each event. It is infinite for an event with no failure."""
    return np.where(terms.any(axis=1), terms @ mixture.weights(u) / pf - 1, np.inf)


def _balanced(priority: Floats, variances: Floats, wanted: Flags) -> Floats:
    """Shift priority to the event with the largest variance, since that one sets the number of samples needed.

    One step lowers a priority to no less than 0.3 of itself, because the variances are themselves noisy.
    """
    variances = np.clip(variances, 0.1, 1e9)
    priority = priority * np.clip(variances / variances[wanted].max(), 0.3, 1)
    return np.where(wanted, np.maximum(priority / priority[wanted].max(), _ASIDE / 5), _ASIDE)
