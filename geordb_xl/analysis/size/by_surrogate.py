"""`size` for a slow model. One surrogate covers all the designs and leads the search, and audits give the verdicts.

1. The optimiser finds the cheapest design that the surrogate expects to meet the target, and a few true runs are added
   there. This repeats until the surrogate is sure of the design that it proposes.
2. That design is audited. If it is not shown to meet the target, step 1 begins again with a safer aim.
3. The cheaper designs nearby are audited too, unless the surrogate shows that they miss the target by far.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from geordb_xl.analysis.size.guides import ImportanceSamples, WideSamples
from geordb_xl.analysis.size.optimiser import Optimiser
from geordb_xl.analysis.size.outcome import shortfall
from geordb_xl.analysis.size.profiles import profiles_of
from geordb_xl.analysis.size.space import Costs, Position, Space, space_of, with_costs_reversed
from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.estimate import beta_of, reliability_index
from geordb_xl.core.run import Run
from geordb_xl.core.sizing import WORTHWHILE, Profile, Sizing
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.failed_calculations import with_steering_noted
from geordb_xl.simulation.surrogate.learner import Judged, Learner
from geordb_xl.simulation.surrogate.outlook import Outlook
from geordb_xl.simulation.surrogate.results import UNAUDITED_FACTOR, run_of
from geordb_xl.simulation.task import Task
from geordb_xl.simulation.workers import INLINE

_AIM = 0.8  # The search aims at this share of the target, since a clean audit's interval reaches about 13% above Pf.
_SAFER = 0.85  # The aim falls by this factor after each design that is not shown to meet the target.
_SAME_BETA = 0.05  # A proposal whose beta is this near that of the last design needs no more runs before its audit.
_MOST_MOVES = 15  # Step 1 moves on to another design at most this often.
_MOST_AUDITS = 8  # This limits the designs of step 2, and again those of step 3.
_GUIDE_POINTS = 600  # So many of an outlook's points compare the designs. They give a beta to about 0.03.
_TRIED_PER_PARAMETER = 60  # One optimisation predicts the beta of so many designs, for each parameter that varies.


def size_by_surrogate(task: Task, costs: Costs | None) -> Run:
    """The run of the cheapest design that meets the target after a clean audit, and of its neighbours."""
    target = task.problem.study.settings.target
    assert target, "`require_sizable` comes first"
    rng = np.random.default_rng([task.problem.seed, 2])
    search = _Search(Learner(task), space_of(task.problem.study, costs), target, rng)
    if not search.space.has_costs:
        wide = WideSamples.around(reliability_index(target), search.evaluator, rng)
        if wide.first_is_safest(search.evaluator, search.space.listing(search.space.across(5))):
            search.space = with_costs_reversed(search.space)
    last = search.audit_proposals()
    settled = search.audit_rivals() if search.meeting else search.learner.can_audit
    run = search.stored_run(search.best if search.judged else last)
    doubts = shortfall(run.study.settings.budget, short_of_budget=not settled, settled=settled)
    return with_steering_noted(replace(run, findings=(*run.findings, *doubts)))


@dataclass
class _Search:
    learner: Learner
    space: Space
    target: float
    rng: np.random.Generator
    judged: dict[Position, Judged] = field(default_factory=dict)

    @property
    def evaluator(self) -> Evaluator:
        """Calculates the present surrogate, which is free."""
        return Evaluator(replace(self.learner.task.problem, model=self.learner.surrogate), INLINE)

    @property
    def meeting(self) -> list[Position]:
        return [position for position, own in self.judged.items() if own.meets(self.target)]

    @property
    def best(self) -> Position:
        """The cheapest design that was shown to meet the target, or else the safest that was audited."""
        if self.meeting:
            return min(self.meeting, key=self.space.cost)
        return min(self.judged, key=lambda position: self.judged[position].audit.outlook.pf)

    def audit_proposals(self) -> Position:
        """Steps 1 and 2. Returns the last design that was proposed."""
        position = tuple((self.space.last // 2).tolist())
        aim = _AIM * self.target
        for _ in range(_MOST_AUDITS):
            position = self._settled_proposal(position, aim)
            if position in self.judged or not self.learner.may_begin_audit(is_first=not self.judged):
                break
            judged = self.judged[position] = self.learner.judge(self.space.values(position))
            if judged.trouble or judged.meets(self.target):
                break
            aim *= _SAFER
        return position

    def audit_rivals(self) -> bool:
        """Step 3. Returns False if the Budget ended it."""
        far_above = UNAUDITED_FACTOR * self.target
        passed_over: set[Position] = set()
        for _ in range(_MOST_AUDITS):
            best = self.best
            on_target, _ = self._proposal(best, self.judged[best].audit.outlook, self.target)
            cost = self.space.cost(best)
            rivals = [
                position
                for position in (*self.space.neighbours(best), on_target)
                if position not in self.judged and position not in passed_over
                if self.space.cost(position) < cost - WORTHWHILE * abs(cost)
            ]
            for rival in sorted(set(rivals), key=lambda position: (self.space.cost(position), position)):
                design = self.space.values(rival)
                if self.learner.learn(design, give_up_above=far_above).band[0] > far_above:
                    passed_over.add(rival)
                elif not self.learner.can_audit:
                    return False
                else:
                    self.judged[rival] = self.learner.judge(design)
                    if self.judged[rival].trouble or self.best != best:
                        break
            if self.best == best:
                break
        return True

    def stored_run(self, chosen: Position) -> Run:
        positions = sorted({chosen, *self.space.neighbours(chosen), *self.judged})
        judged = {self.space.values(position): own for position, own in self.judged.items()}
        run = run_of(self.learner, self.space.listing(np.array(positions)), judged)
        profiles: tuple[Profile, ...] = ()
        if (own := self.judged.get(chosen)) and not own.trouble and not own.system.bound:
            samples = _samples(own.audit.outlook, 3 * _GUIDE_POINTS)
            profiles = profiles_of(self.space, chosen, own.system, samples, self.evaluator)
        costs = self.space.costs(np.array(positions))
        if self.space.has_costs:
            return replace(run, costs=costs, sizing=Sizing(positions.index(chosen), profiles))
        return replace(run, sizing=Sizing(positions.index(chosen), profiles, tuple(costs.tolist())))

    def _settled_proposal(self, position: Position, aim: float) -> Position:
        """Step 1."""
        for _ in range(_MOST_MOVES):
            spent = self.learner.account.spent
            outlook = self.learner.learn(self.space.values(position), most_batches=2)
            proposal, change = self._proposal(position, outlook, aim)
            is_sure = self.learner.is_calm(outlook) or self.learner.account.spent == spent
            if is_sure and (proposal == position or abs(change) < _SAME_BETA):
                return proposal
            position = proposal
        return position

    def _proposal(self, position: Position, outlook: Outlook, aim: float) -> tuple[Position, float]:
        """The cheapest design whose Pf the surrogate puts below the aim, and its beta less that of this design."""
        evaluator, space = self.evaluator, self.space
        guide = _samples(outlook, _GUIDE_POINTS)
        own = float(guide.betas(evaluator, space.listing(np.array([position])))[0])
        # A few of the outlook's points are corrected to agree with them all, if they show any failure.
        shift = float(beta_of(np.array(outlook.pf))) - own
        shift = shift if abs(shift) < 1 else 0.0

        def betas(positions: Integers) -> Floats:
            return guide.betas(evaluator, space.listing(positions)) + shift

        varying = max(len(space.varying), 1)
        optimiser = Optimiser(space, betas, reliability_index(aim), _TRIED_PER_PARAMETER * varying, self.rng)
        optimiser.explore([position])
        optimiser.polish(_TRIED_PER_PARAMETER * varying // 2)
        return optimiser.best, optimiser.tried[optimiser.best][1] - own - shift


def _samples(outlook: Outlook, count: int) -> ImportanceSamples:
    u = outlook.u[:count]
    return ImportanceSamples(u.T, outlook.weights[:count] * len(outlook.u) / len(u))
