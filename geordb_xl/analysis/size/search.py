"""The steps of `size`.

1. The optimiser finds the cheapest design that the guide expects to meet the target.
2. That design is judged on fresh samples, and the guide is corrected by them. Steps 1 and 2 repeat until the guide
   promises no worthwhile saving on a design that was shown to meet the target.
3. Pf is sampled along each parameter. If the guide disagrees with those samples, the search goes on with samples as
   its guide.
4. The best design is checked with direct samples, and its neighbours are judged. If that changes which design is
   best, the search goes on from there.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from geordb_xl.analysis.choice import EQUAL_COSTS
from geordb_xl.analysis.size.candidates import Candidates, most_stored
from geordb_xl.analysis.size.guides import Guide, ImportanceSamples, Rays, WideSamples, corrected
from geordb_xl.analysis.size.optimiser import Optimiser
from geordb_xl.analysis.size.outcome import shortfall
from geordb_xl.analysis.size.profiles import guide_agrees, profiles_through, seemingly_safe
from geordb_xl.analysis.size.space import Costs, Position, Space, space_of, with_costs_reversed
from geordb_xl.analysis.size.trials import Trial
from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.estimate import reliability_index
from geordb_xl.core.methods import DEFAULT_PRECISION
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import Run, direct_samples_needed
from geordb_xl.core.sizing import WORTHWHILE, Profile
from geordb_xl.simulation.adaptive.solver import SMALLEST_SEARCH
from geordb_xl.simulation.evaluator import Account, BudgetSpent, Evaluator
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.workers import INLINE, Workers

USUAL_EVALUATIONS = 200_000  # This is a rough guess, from which a slow engine tells how long it will take.
_SLIGHT_SAVING, _SLIGHT_BETA = 0.002, 0.01  # A design that differs from the best by less in both is not worth a trial.
_NEAR_AIM = 0.3  # A guide may be wrong by this much beta about a design that is unlike those that were judged.
_MOST_ROUNDS = 12  # Steps 1 and 2 repeat at most this often. A smooth response needs 2 to 4 rounds.
_PATIENCE = 4  # After so many proposals in a row that do not meet the target, the guide gives way to samples.
_MOST_RETURNS = 4  # So many times may step 4 send the search back.
# One optimisation may take these evaluations for each parameter that varies, and this share of the remaining budget.
_OPTIMISING = {WideSamples: 10_000, Rays: 40_000, ImportanceSamples: 160_000}
_OPTIMISING_SHARE = 0.15
_GUIDE_SAMPLES = (100, 3000)  # The most resolve a beta to about 0.01. A short budget has fewer, to try 50 designs.
_SHARED_SAMPLES, _SHARED_SHARE = 1000, 0.05  # The stored designs share these direct samples, for which this is kept.


def size_designs(
    problem: Problem, costs: Costs | None, budget: int, workers: Workers = INLINE, progress: Progress = no_progress
) -> Run:
    """The run of the cheapest design that meets the problem's target, and of its neighbours.

    Without `costs` only one parameter may vary, and the chosen design is the one at which it begins to meet.
    """
    precision = problem.study.settings.precision or DEFAULT_PRECISION
    settings = replace(problem.study.settings, precision=precision, budget=budget)
    assert settings.target, "`require_sizable` comes first"
    space = space_of(replace(problem.study, settings=settings), costs)
    shared = int(np.clip(_SHARED_SHARE * budget / most_stored(space), 1, _SHARED_SAMPLES))
    evaluator = Evaluator(problem, workers, account=Account(max(budget - shared * most_stored(space), 0)))
    rng = np.random.default_rng([problem.seed, 1])
    candidates = Candidates(space, evaluator, settings.target, precision, rng)
    wide = WideSamples.around(reliability_index(settings.target), evaluator, rng)
    search = _Search(candidates, wide, progress, anchor=tuple(space.last.tolist()))
    settled = False
    try:
        if not space.has_costs and wide.first_is_safest(evaluator, space.listing(space.across(5))):
            candidates.space = with_costs_reversed(space)
        settled = search.run()
    except BudgetSpent:
        candidates.short_of_budget = True
    settled &= candidates.best_stands_direct_check()
    chosen = candidates.best if candidates.trials else search.anchor
    run = candidates.stored_run(chosen, search.rivals, search.profiles.get(chosen, ()), shared=shared)
    doubts = shortfall(budget, short_of_budget=candidates.short_of_budget, settled=settled)
    return replace(run, budget_spent=candidates.short_of_budget, findings=(*run.findings, *doubts))


@dataclass
class _Search:
    """The guide, and what it has proposed. Whenever the budget ends the search, the candidates keep what was found."""

    candidates: Candidates
    guide: Guide
    progress: Progress
    anchor: Position  # the design by which the guide was last corrected
    guessed: dict[Position, tuple[float, float]] = field(default_factory=dict)  # the last optimisation's costs, betas
    profiles: dict[Position, tuple[Profile, ...]] = field(default_factory=dict)
    rivals: list[Position] = field(default_factory=list)

    @property
    def space(self) -> Space:
        return self.candidates.space

    @property
    def evaluator(self) -> Evaluator:
        return self.candidates.evaluator

    def run(self) -> bool:
        """The four steps. Returns whether they came to their own end."""
        candidates = self.candidates
        for _ in range(_MOST_RETURNS):
            converged = self._converge()
            if not self._guide_agrees() and self._turn_to_samples():
                converged = self._converge()
            best = candidates.best
            self._profiles(best)
            self.progress("Checking the best design and its neighbours", None)
            # A check that would take most of the budget is left until the search has ended.
            affordable = 2 * direct_samples_needed(candidates.target) < self.evaluator.account.left
            if affordable and not candidates.stands_direct_check(best):
                self._follow(best)
                continue
            self._judge_neighbours(best)
            if candidates.best == best:
                return converged
            self._follow(candidates.best)
        return False

    def _converge(self) -> bool:
        """Steps 1 and 2. Returns whether the guide has nothing more to offer.

        If even samples keep proposing designs that do not meet the target, the aim is raised until one does.
        """
        candidates = self.candidates
        failures = 0
        for _ in range(_MOST_ROUNDS):
            caution = _SLIGHT_BETA * 2.0 ** (failures - _PATIENCE) if failures > _PATIENCE else 0.0
            proposal = self._optimise(candidates.aim + caution)
            if candidates.trials and not self._is_worth_a_trial(proposal):
                return True
            if candidates.trials and self.evaluator.account.left < 1.25 * SMALLEST_SEARCH:
                raise BudgetSpent  # A trial would have no search of its own, and so could not say `meets`.
            self.progress("Judging a design on fresh samples", None)
            trial = self._judge(proposal, candidates.fine_cov)
            foreseen = isinstance(self.guide, Rays) and abs(trial.beta - self.guessed[proposal][1]) < _SLIGHT_BETA
            self._follow(proposal)
            if foreseen and trial.verdict == "meets" and trial.beta < candidates.aim + _SLIGHT_BETA / 2:
                return True  # The guide was right, and the design has nothing to spare.
            failures = 0 if trial.may_meet else failures + 1
            if failures == _PATIENCE:
                self._turn_to_samples()
        return False

    def _optimise(self, aim: float) -> Position:
        self.progress("Searching the designs", None)
        trials = self.candidates.trials

        def betas(positions: Integers) -> Floats:
            """The guide's betas, but a design that has been judged keeps its verdict."""
            guessed = self.guide.betas(self.evaluator, self.space.listing(positions))
            for row, position in enumerate(positions.tolist()):
                if trial := trials.get(tuple(position)):
                    guessed[row] = max(trial.beta, aim) if trial.may_meet else min(trial.beta, np.nextafter(aim, -1e9))
            return guessed

        most = _OPTIMISING[type(self.guide)] * max(len(self.space.varying), 1)
        evaluations = min(most, _OPTIMISING_SHARE * self.evaluator.account.left)
        allowance = max(int(evaluations / self.guide.evaluations_per_design), 3)
        optimiser = Optimiser(self.space, betas, aim, allowance, self.candidates.rng)
        if isinstance(self.guide, ImportanceSamples):
            optimiser.explore_around(self.anchor)
        else:
            optimiser.explore([self.candidates.best] if trials else [])
        if trials:  # The first guess is too rough to be worth polishing.
            optimiser.polish(allowance // 4)
        self.guessed = optimiser.tried
        return optimiser.best

    def _is_worth_a_trial(self, position: Position) -> bool:
        candidates = self.candidates
        if position in candidates.trials:
            return False
        best = candidates.trials[candidates.best]
        beta = self.guessed[position][1]
        if not best.may_meet:
            return beta >= candidates.aim or beta > best.beta + _SLIGHT_BETA
        saving = candidates.saving(position)
        differs = saving > _SLIGHT_SAVING or abs(best.beta - beta) > _SLIGHT_BETA
        return beta >= candidates.aim and saving > EQUAL_COSTS and differs

    def _judge(self, position: Position, finest: float) -> Trial:
        anchor = self.candidates.trials.get(self.anchor)
        return self.candidates.judge(position, anchor.regions if anchor else (), finest)

    def _follow(self, position: Position) -> None:
        """Let the guide start from this design's regions, and correct it by the design's samples."""
        self.anchor = position
        trial = self.candidates.trials[position]
        if isinstance(self.guide, ImportanceSamples):
            self.guide = self._samples_of(trial) or self.guide
        elif trial.regions:
            earlier = self.guide if isinstance(self.guide, Rays) else None
            self.guide = Rays.of(trial, reliability_index(trial.target), earlier)
        self.guide = corrected(self.guide, self.evaluator, trial)

    def _samples_of(self, trial: Trial) -> ImportanceSamples | None:
        count = int(np.clip(_OPTIMISING_SHARE * self.evaluator.account.left / 50, *_GUIDE_SAMPLES))
        return ImportanceSamples.of(trial, count, self.candidates.rng)

    def _turn_to_samples(self) -> bool:
        """Take importance samples as the guide, if it is not that already. Returns whether the guide changed."""
        best = self.candidates.best
        trial = self.candidates.trials[best]
        if isinstance(self.guide, ImportanceSamples) or not (samples := self._samples_of(trial)):
            return False
        self.anchor = best
        self.guide = corrected(samples, self.evaluator, trial)
        return True

    def _profiles(self, position: Position) -> tuple[Profile, ...]:
        if position not in self.profiles:
            self.progress("Sampling along each parameter", None)
            trial = self.candidates.trials[position]
            self.profiles[position] = profiles_through(self.space, position, trial, self.evaluator, self.candidates.rng)
        return self.profiles[position]

    def _guide_agrees(self) -> bool:
        """Step 3."""
        if isinstance(self.guide, ImportanceSamples):
            return True
        best = self.candidates.best
        return guide_agrees(self.guide, self.space, best, self._profiles(best), self.evaluator)

    def _judge_neighbours(self, best: Position) -> None:
        """Judge the rivals and the neighbours, cheapest first, until one turns out better than the best.

        The more a design would save, the more finely it is sampled before it is left undecided.
        """
        candidates = self.candidates
        self.rivals = [*self._rival_by_guide(best), *self._rival_by_profiles(best)]
        neighbours = [] if candidates.trials[best].verdict == "misses" else self.space.neighbours(best)
        for position in sorted({*neighbours, *self.rivals}, key=lambda each: (-candidates.saving(each), each)):
            saving = candidates.saving(position)
            finest = candidates.precision
            if saving > WORTHWHILE:
                finest = candidates.fine_cov / 3
            elif saving > _SLIGHT_SAVING:
                finest = candidates.fine_cov
            earlier = candidates.trials.get(position)
            if earlier is None or (earlier.verdict == "undecided" and saving > WORTHWHILE and earlier.finest > finest):
                self._judge(position, finest)
            if candidates.best != best:
                return

    def _rival_by_guide(self, best: Position) -> list[Position]:
        """The design that the guide thinks safest among those with a worthwhile saving, if it is near the aim.

        It must differ from the best in a name or in several numbers, since the neighbours show what one alone can save.
        """
        cost = self.space.cost(best)
        cheaper = {
            position: beta
            for position, (other, beta) in self.guessed.items()
            if other < cost - WORTHWHILE * abs(cost) and beta > self.candidates.aim - _NEAR_AIM
        }
        rival = max(cheaper, key=cheaper.__getitem__, default=best)
        changed = np.flatnonzero(np.subtract(rival, best)).tolist()
        differs = len(changed) > 1 or any(map(self.space.is_named, changed))
        return [rival] if differs and self.candidates.trials[best].verdict != "misses" else []

    def _rival_by_profiles(self, best: Position) -> list[Position]:
        """The cheapest design on a profile that seems to meet the target, if it would be better than the best."""
        candidates = self.candidates
        safe = seemingly_safe(self.space, best, self._profiles(best), candidates.target)
        if candidates.trials[best].may_meet:
            safe = [position for position in safe if candidates.saving(position) > _SLIGHT_SAVING]
        return sorted(safe, key=self.space.cost)[:1]
