"""The Run of the method `surrogate`. Its samples are the surrogate's, and its estimates are the audits'."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.methods import SURROGATE
from geordb_xl.core.run import Run, Samples
from geordb_xl.core.study import Study, design_label
from geordb_xl.core.surrogate_record import Audits, SurrogateRecord
from geordb_xl.simulation import records
from geordb_xl.simulation.estimates import stacked, with_bounds
from geordb_xl.simulation.evaluator import ONLY_DESIGN
from geordb_xl.simulation.failed_calculations import calculation_warnings
from geordb_xl.simulation.problem import Problem, mode_margins
from geordb_xl.simulation.surrogate.coordinates import Design
from geordb_xl.simulation.surrogate.learner import FEWEST_AUDIT_RUNS, LEARNING_POINTS, Judged, Learner
from geordb_xl.simulation.surrogate.outlook import Outlook
from geordb_xl.simulation.weighting import Weighting
from geordb_xl.text.phrases import counted

UNAUDITED_FACTOR = 2.0  # The surrogate's own band is too narrow at times, so with no audit it is widened by this.
_SHARED_SAMPLES = 1000  # Every design has these direct samples of the surrogate, for the statistics of its responses.
_MANY_VARIABLES = 20  # Kriging on a few hundred runs seldom copes with more.


def run_of(learner: Learner, study: Study, judged: Mapping[Design, Judged]) -> Run:
    """The run of this study's designs, some of which have been judged."""
    settings = replace(
        study.settings, method=SURROGATE, precision=learner.precision, budget=int(learner.account.budget)
    )
    problem = Problem(replace(study, settings=settings), learner.task.problem.joint, learner.surrogate)
    designs = [tuple(design.values()) for design in study.designs]
    shared, unconditional = _shared_samples(problem)
    count = int(np.clip(records.KEPT_BYTES / 8 / len(designs) / problem.numbers_per_sample(), 100, LEARNING_POINTS))
    has_passed = any(not own.trouble for own in judged.values())
    sets, rows = [], []
    for number, design in enumerate(designs):
        learner.task.progress("Sampling the surrogate", number / len(designs))
        own = judged.get(design)
        outlook = own.audit.outlook if own else learner.outlook(design, count)
        samples = _samples(learner, outlook)
        found = own.estimates if own else _unaudited(outlook, samples, learner.smallest)
        # A surrogate that has passed no audit at all says nothing of the designs that had none.
        rows.append(found if own or has_passed else with_bounds(found, np.ones_like(found.bound), 1))
        sets.append(replace(samples, designs=np.array([number])))
    numbered = {number: judged[design] for number, design in enumerate(designs) if design in judged}
    run = records.run_of(problem, learner.account.tally, stacked(rows), shared, unconditional)
    findings = calculation_warnings(learner.task.problem, learner.account.tally)
    for number, own in numbered.items():
        findings += _findings(learner, own, design_label(study.designs[number]))
    return replace(
        run,
        drawn=sum(samples.count for samples in sets),
        direct_samples=np.array([judged[design].direct_samples if design in judged else 0 for design in designs]),
        samples=(shared, *sets),
        budget_spent=not learner.can_audit,
        findings=tuple(findings),
        surrogate=SurrogateRecord(learner.model.runs, _audits(study, numbered)),
    )


def _shared_samples(problem: Problem) -> tuple[Samples, Floats]:
    """They have weights, although equal ones, so that nothing takes them for direct samples of the true model."""
    study = problem.study
    count = max(min(_SHARED_SAMPLES, records.unconditional_count(problem)), 1)
    rng = np.random.default_rng(problem.seed)
    values = problem.joint.to_physical(rng.standard_normal((problem.joint.dimension, count)))
    responses = problem.responses(values, problem.all_designs)
    margins = mode_margins(study, responses)
    readings = records.readings_of(study, responses)
    samples = records.samples_of(values, margins, readings, problem.all_designs, study.design_count)
    unconditional = records.unconditional_responses(problem, responses, None)
    return replace(samples, weights=np.full(count, 1 / count)), unconditional


def _samples(learner: Learner, outlook: Outlook) -> Samples:
    surrogate = learner.surrogate
    readings = np.full((1, len(surrogate.study.instruments), len(outlook.u)), np.nan)  # `monitor` draws its own.
    values = surrogate.coordinates.values_of(outlook.u)
    samples = records.samples_of(values, outlook.prediction.margins[:, None], readings, ONLY_DESIGN, 1)
    return replace(samples, weights=outlook.weights)


def _unaudited(outlook: Outlook, samples: Samples, smallest: float) -> Estimates:
    """The surrogate's own probabilities, with an interval from its band and the error of sampling it."""
    scores = np.vstack([outlook.score, outlook.prediction.scores])
    found = Weighting([samples], len(scores) - 1).of(0).estimates(rule_of_three=smallest)
    low = np.minimum(found.low, (scores < -2) @ outlook.weights) / UNAUDITED_FACTOR
    high = np.minimum(np.maximum(found.high, (scores < 2) @ outlook.weights) * UNAUDITED_FACTOR, 1)
    unresolved = (found.pf == 0) | (high < smallest)
    cov = np.log(np.divide(high, found.pf, out=np.full(len(high), np.nan), where=found.pf > 0)) / 2
    return with_bounds(replace(found, cov=np.fmax(cov, found.cov), low=low, high=high), unresolved, smallest)


def _audits(study: Study, judged: Mapping[int, Judged]) -> Audits:
    clean = np.array([number in judged and not judged[number].trouble for number in range(study.design_count)])
    audits = [one.audit for one in judged.values()]
    none = np.empty((len(study.mode_names), 0))
    return Audits(
        clean,
        np.repeat(np.array(list(judged), int), [len(audit.at) for audit in audits]),
        np.hstack([none, *(audit.predicted for audit in audits)]),
        np.hstack([none, *(audit.calculated for audit in audits)]),
    )


def _findings(learner: Learner, judged: Judged, label: str) -> list[Finding]:
    budget = f"The Budget of {counted(int(learner.account.budget), 'evaluation')}"
    if not judged.trouble:
        if judged.system.bound or judged.system.cov <= learner.precision:
            return []
        whose = f"The Pf of {label}" if label else "Pf"
        text = f"{whose} did not reach the Precision of {100 * learner.precision:g}%."
        if not learner.can_audit or learner.account.left < len(judged.audit.at):
            text += f" {budget} ran out, and a larger one would narrow the interval."
        return [finding("budget-spent", text, about=label)]
    basis = (
        "comes from direct samples of the true model" if judged.direct_samples else "is 1, for want of direct samples"
    )
    text = (
        f"The surrogate cannot be trusted{f' for {label}' if label else ''}: {_reason(learner, judged)} So the "
        f"design is never said to meet a target. Its interval rests on true runs alone, and the upper limit {basis}. "
        f"{_advice(learner, judged)}"
    )
    return [finding("surrogate-unfit", text, about=label)]


def _reason(learner: Learner, judged: Judged) -> str:
    audit = judged.audit
    if judged.trouble == "pass or fail":
        return "a response says only whether the design fails, or has not varied, so there is no slope to follow."
    if judged.trouble == "surprised":
        return (
            f"it was confidently wrong at {audit.surprises} of the last audit's {len(audit.at)} points, as happens at "
            "a jump in the response or at a way to fail that it had not seen."
        )
    if judged.trouble == "budget":
        return f"the Budget left {len(audit.at)} runs for its audit, which needs at least {FEWEST_AUDIT_RUNS}."
    return f"after {counted(learner.account.spent, 'run')} it was still unsure where the design fails."


def _advice(learner: Learner, judged: Judged) -> str:
    other = "use the method 'auto' with a Budget of 20,000 or more, or 'mcs'."
    dimension = learner.model.coordinates.dimension
    if judged.trouble == "pass or fail":
        return f"Link the mode to the number behind the check, such as a factor of safety. Or {other}"
    if dimension > _MANY_VARIABLES:
        return (
            f"The study has {dimension:,} random dimensions, and a surrogate works best with up to {_MANY_VARIABLES}. "
            f"Make constants of the inputs that matter least, or {other}"
        )
    if any(fit.gaps for fit in learner.surrogate.fits):
        return f"Some calculations gave no number where the other runs show no reason for it. Cure those, or {other}"
    if learner.can_audit and judged.direct_samples:
        return f"Give each way to fail a mode of its own. Or {other}"
    return f"A larger Budget may help, and so may giving each way to fail a mode of its own. Or {other}"
