"""The command `monitor`: the probability of failure given the readings of instruments."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Integral

from geordb_xl.analysis.choice import has_scatter
from geordb_xl.analysis.monitoring.bus import bus
from geordb_xl.analysis.monitoring.checks import bus_faults, instrument_faults, observations
from geordb_xl.analysis.monitoring.curves import Curve
from geordb_xl.analysis.monitoring.outcome import Monitoring
from geordb_xl.analysis.monitoring.readings import Observed
from geordb_xl.analysis.monitoring.shortcut import DEFAULT_PER_LEVEL, shortcut
from geordb_xl.commands.shared.arguments import named_design, with_named_design
from geordb_xl.commands.shared.earlier_run import Earlier, earlier_run, take_up
from geordb_xl.commands.shared.overrides import overridden
from geordb_xl.commands.shared.publishing import publish
from geordb_xl.commands.shared.result import DesignResult, Result
from geordb_xl.core.errors import Fault, InputError, raise_faults, refusal
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.methods import DIRECT
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import Samples
from geordb_xl.core.study import DesignValue, Study, value_label
from geordb_xl.core.study_checks import listing_faults, require_usable, with_some_designs
from geordb_xl.engines.job import FilePath, Job, Source, open_job
from geordb_xl.engines.opening import open_engine
from geordb_xl.engines.pools import open_workers
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.reports.monitor.description import Basis, advice, describe_monitoring
from geordb_xl.reports.monitor.sentences import observed_label
from geordb_xl.sheets.read.links import missing_link
from geordb_xl.simulation import with_seed
from geordb_xl.simulation.direct import direct_blocks, sample_count
from geordb_xl.simulation.failed_calculations import Tally, calculation_warnings, check_calculations
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.workers import Workers
from geordb_xl.storage.folder import RUN_FILE, prepare_folder
from geordb_xl.storage.stored_run import stored_engine

MOST_REPEATS = 1_000_000  # This caps the time that rejection sampling can take.
MOST_PREDICTIONS = 200_000_000  # This caps samples x instruments, since `bus` holds every prediction in memory.
# `shortcut` evaluates roughly this many levels' worth of samples for each instrument. It is used to predict the time.
_SHORTCUT_BATCHES = 100
# Pf given a reading is at most Pf / P(reading). So if Pf is below this fraction of the target, only a reading that is
# rarer than one in a million could raise it to the target.
_FAR_BELOW = 1e-6
_FEWEST_PER_LEVEL = 2000  # With fewer samples a level, an alarm level that direct samples could not place stays rough.

Readings = Mapping[str, float | Sequence[float]]


def monitor(
    book: Source | DesignResult,
    *,
    method: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    observed: Readings | None = None,
    design: Mapping[str, DesignValue] | None = None,
    repeats: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    model: Model | None = None,
    out: FilePath | None = None,
    report: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Find the failure probability as a function of each instrument's reading, and which instrument tells most.

    The stored run is left as it is. If it was imported, its samples are used, and the model is not evaluated.

    Parameters
    ----------
    book : A workbook, a Study, or the result of `run`.
    method : "bus" or "shortcut". By default the first, and the second where that cannot answer.
    samples : In all for "bus", and per level for "shortcut".
    seed : Repeats an earlier result.
    observed : The readings taken, by instrument: a number or a list. Infinity says that none occurred.
    design : The value of each design parameter; by default those of the stored run's optimal design.
    repeats : Makes "bus" sample by rejection, this many times over.
    engine, workers, scheduler, executor, model, out, report, progress : As for `run`.

    Returns
    -------
    A Result. Its `data` has each instrument's curve and alarm levels under `variables`, the `recommended`
    instrument, and the estimate after the `observed` readings.

    Examples
    --------
    >>> _ = gx.new("levee.xlsx", example="levee")
    >>> data = gx.monitor("levee.xlsx", samples=100_000, observed={"head": 3.8}).data
    >>> data["observed"]["verdict"], round(data["variables"]["head"]["alarms"][0]["reading"], 1)
    ('misses', 3.5)
    """
    progress("Reading", None)
    job, earlier = _open(book, out, model)
    require_usable(with_some_designs(job.study))
    raise_faults([*instrument_faults(job.study), *_flag_faults(method, repeats)])
    if not has_scatter(job.study):
        cause = "No input has a scatter, so there is no probability of failure that a reading could change."
        raise refusal("", cause, "Give at least one random variable an SD, a COV or Tests.")
    if earlier and earlier.run.engine == "external" and model is None:
        if earlier.run.method != DIRECT:
            cause = (
                f"The stored run was made by the method '{earlier.run.method}', so it has no direct samples to monitor."
            )
            raise refusal(job.name, cause, "Run the solver with --method mcs first, or name another --out.")
        if method == "shortcut":
            cause = "The stored run is an external solver's, and 'shortcut' needs a model that it can calculate."
            raise refusal("--method", cause, "Use bus. If the workbook holds the model too, name another --out.")
        notes = []
        if samples is not None or seed is not None:
            notes.append(
                finding("other-method", "The imported samples are used, so --samples and --seed have no effect.")
            )
        return _on_imported(earlier, observed or {}, design, repeats, notes, report, progress)
    study = with_seed(overridden(_to_simulate(job, _one_design(job, earlier, design)), seed=seed, engine=engine))
    if samples is not None:
        counted = overridden(study, samples=samples).settings
        samples = counted.samples
        study = replace(study, settings=replace(study.settings, origin=counted.origin))
    free_to_choose = method is None and repeats is None
    method, notes = _method(study, method, repeats)
    readings = observations(study, observed or {})
    if report and job.folder:
        prepare_folder(job.folder)
    count = sample_count(study, samples)
    per_level = samples or study.settings.samples_per_level or DEFAULT_PER_LEVEL
    expected = count if method == "bus" else per_level * _SHORTCUT_BATCHES * len(study.instruments)
    with (
        open_engine(job, study, evaluations=expected, progress=progress) as chosen,
        open_workers(chosen.name, workers, scheduler, executor, may_loop=chosen.may_loop) as pool,
    ):
        problem = Problem(study, joint_distribution(study), chosen.model)
        if method == "bus":
            found = _simulate_bus(problem, count, readings, repeats, pool, progress)
        else:
            found = shortcut(problem, samples, readings, pool, progress)
        may_switch = found.method == "bus" and free_to_choose and chosen.name != "excel"
        if may_switch and any(_left_open(curve, study) for curve in found.curves):
            found = _by_shortcut_instead(problem, count, readings, pool, progress)
            notes.append(
                finding(
                    "other-method",
                    f"The {count:,} direct samples of 'bus' were too few to place every alarm level or to judge every "
                    "instrument, so 'shortcut' was used. Name a --method to keep to one.",
                )
            )
    notes += chosen.findings
    return _published(job, Basis(study, 0, repeats, chosen.name), found, notes, report, progress)


def _simulate_bus(
    problem: Problem, count: int, observed: Sequence[Observed], repeats: int | None, pool: Workers, progress: Progress
) -> Monitoring:
    study = problem.study
    tally = Tally()
    most = MOST_PREDICTIONS // len(study.instruments)
    if count > most:
        cure = "Use fewer, or for a small Pf use --method shortcut."
        raise refusal("--samples", f"'bus' can hold {most:,} samples of this study, not {count:,}.", cure)

    def batches() -> Iterator[Samples]:
        for block in direct_blocks(problem, count, pool):
            tally.add(block.tally)
            check_calculations(problem, tally, finished=tally.samples == count)
            progress("Simulating", tally.samples / count)
            yield block.samples

    found = bus(study, batches(), observed, repeats)
    findings = tuple(calculation_warnings(problem, tally))
    return replace(found, evaluations=tally.evaluations, errors=tally.errors, findings=findings)


def _by_shortcut_instead(
    problem: Problem, count: int, observed: Sequence[Observed], pool: Workers, progress: Progress
) -> Monitoring:
    """Run `shortcut` after `count` direct samples proved too few. It stops at a Pf far below the target."""
    settings = problem.study.settings
    if settings.target and not settings.smallest_pf:
        stopping = replace(settings, smallest_pf=settings.target * _FAR_BELOW)
        problem = replace(problem, study=replace(problem.study, settings=stopping))
    per_level = settings.samples_per_level or min(max(count // 10, _FEWEST_PER_LEVEL), DEFAULT_PER_LEVEL)
    found = shortcut(problem, per_level, observed, pool, progress)
    return replace(found, evaluations=found.evaluations + count)


def _left_open(curve: Curve, study: Study) -> bool:
    """Whether the samples were too few to give this instrument's importance, or to place its alarm levels.

    It is False for an instrument whose readings the user listed.
    """
    if curve.instrument.values or curve.fails_along:
        return False
    if not curve.importance:
        return True
    target = study.settings.target
    importance, error = curve.importance
    tells_something = importance > 2 * error
    if not target or not tells_something:
        return False
    ends = (curve.points[0], curve.points[-1])
    unsettled = any(point.estimate and point.verdict(target) == "undecided" for point in ends)
    return unsettled or not curve.alarms or any(alarm.rough for alarm in curve.alarms)


def _published(
    job: Job, basis: Basis, found: Monitoring, notes: list[Finding], report: bool, progress: Progress
) -> Result:
    """Raises InputError if the samples do not reach the observed readings."""
    if found.update and found.update.point.estimate is None:
        label = observed_label(basis.study, found.update.observed)
        cure = (
            "Check the value, its unit and the Error SD. If they are right, the model or its statistics may not "
            f"describe the site: do not take that to mean it is safe. {advice(basis, found.method)}"
        )
        raise refusal("--observed", f"Hardly any sample comes near {label}, so Pf cannot be updated.", cure)
    described = describe_monitoring(basis, found)
    return Result(*publish(job, described, write=report, progress=progress, findings=notes, study=basis.study))


def _open(book: Source | DesignResult, out: FilePath | None, model: Model | None) -> tuple[Job, Earlier | None]:
    """The job, and its run if that was passed in or was imported."""
    if isinstance(book, DesignResult):
        earlier = take_up(book, out, model)
        return earlier.job, earlier
    job = open_job(book, out=out, model=model, need_links=False)
    imported = model is None and job.folder and stored_engine(job.folder / RUN_FILE) == "external"
    return job, earlier_run(job) if imported else None


def _flag_faults(method: str | None, repeats: int | None) -> list[Fault]:
    faults = []
    if method not in (None, "bus", "shortcut"):
        faults.append(Fault("--method", f"'{method}' is not a method of monitor.", "Use bus or shortcut."))
    if repeats is not None and method == "shortcut":
        faults.append(Fault("--repeats", "Only the method 'bus' samples by rejection.", "Leave this out."))
    elif repeats is not None and not (isinstance(repeats, Integral) and 1 <= repeats <= MOST_REPEATS):
        faults.append(Fault("--repeats", f"There cannot be {repeats} repeats.", f"Give 1 to {MOST_REPEATS:,}."))
    return faults


def _method(study: Study, asked: str | None, repeats: int | None) -> tuple[str, list[Finding]]:
    """The method to use and any note on it. The default is `bus`, unless an instrument has an Error SD of 0."""
    faults = list(bus_faults(study, "If it has no error, use --method shortcut."))
    if asked == "shortcut":
        return asked, []
    if faults and asked is None and repeats is None:
        return "shortcut", [
            finding(
                "other-method", "An instrument has an Error SD of 0, which 'bus' cannot take, so 'shortcut' was used."
            )
        ]
    raise_faults(faults)
    return "bus", []


def _one_design(
    job: Job, earlier: Earlier | None, wanted: Mapping[str, DesignValue] | None
) -> Mapping[str, DesignValue]:
    """The design that the user named, or else the optimal one of the run."""
    study = with_named_design(job.study, wanted)
    if wanted or study.design_count == 1:
        return study.designs[named_design(study, wanted)]
    try:
        earlier = earlier or earlier_run(job)
    except InputError:
        example = ",".join(f"{row.name}={value_label(row.values[-1])}" for row in study.parameters)
        cause = f"Monitoring is for one design. The study has {study.design_count:,}, and no run of it as it now is."
        command = "size" if listing_faults(study) else "run"
        cure = f"Name one, as in --design {example}, or find the optimal one first with `geordb {command}`."
        raise refusal("--design", cause, cure) from None
    return earlier.run.study.designs[earlier.design(None)]


def _to_simulate(job: Job, design: Mapping[str, DesignValue]) -> Study:
    """The job's study with one design, and without the rows that need not be calculated."""
    study = job.study
    if job.book and job.sheet and not job.model:
        study = replace(study, outputs=())
        unlinked = [row for row in (*study.inputs, *study.responses) if not job.sheet.area(row)]
        if len(unlinked) == len(study.inputs) + len(study.responses):
            cure = "Fill in each Cell; or, for an external solver, use `geordb export` and `geordb import` first."
            raise refusal(job.name, "No row is linked to a model, and there is no imported run.", cure)
        raise_faults(missing_link(job.book, row) for row in unlinked)
    parameters = tuple(replace(row, values=(design[row.name],), lower=None, upper=None) for row in study.parameters)
    return replace(study, parameters=parameters, shortlist=(), settings=replace(study.settings, method=DIRECT))


def _on_imported(
    earlier: Earlier,
    observed: Readings,
    design: Mapping[str, DesignValue] | None,
    repeats: int | None,
    notes: list[Finding],
    report: bool,
    progress: Progress,
) -> Result:
    """Monitor with an imported run's predictions, and with the instruments' errors and the target now on the sheet."""
    job = earlier.job
    run = earlier.run
    number = earlier.design(design)
    stored = [row.name for row in run.study.instruments]
    instruments = job.study.instruments
    cure = "Add its column to the solver's file and import that again, or remove the row."
    absent = [
        row.fault("name", f"The imported run has no predictions of '{row.name}'.", cure)
        for row in instruments
        if row.name not in stored
    ]
    raise_faults([*absent, *bus_faults(job.study, "")])
    study = replace(run.study, instruments=instruments, settings=earlier.now.settings)
    (samples,) = run.samples  # An imported run has direct samples, which all its designs share.
    samples = replace(samples, readings=samples.readings[:, [stored.index(row.name) for row in instruments]])
    found = bus(study, [samples], observations(study, observed), repeats, number)
    found = replace(found, errors=run.errors, findings=run.findings)
    return _published(
        job, Basis(study, number, repeats, run.engine), found, [*notes, *earlier.findings], report, progress
    )
