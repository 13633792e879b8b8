"""Whole commands, each in a fresh process: time and memory. The machine must be idle."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import geordb_xl as gx
from geordb_xl.commands.shared.earlier_run import earlier_run
from geordb_xl.commands.update import updated
from geordb_xl.engines.job import open_job
from geordb_xl.engines.opening import open_engine
from geordb_xl.engines.pools import open_workers
from geordb_xl.simulation import simulate
from tests import sizing
from tests.benchmarks.measure import best_time, geordb, main, processes, rounded, row, target
from tests.books import write_book
from tests.problems import configured
from tests.sites import sounding


def example(bench, name):
    return gx.new(bench.folder / f"{name}.xlsx", example=name)


def show(what, process):
    row(what, f"{process.seconds:.1f}", rounded(process.megabytes))


def wall(bench):
    book = example(bench, "retaining_wall")
    run = geordb("run", book, "--no-report")
    plain, auto, large, direct = processes(
        (Path(__file__).with_name("plain_wall.py"),),
        (*run, "--method", "auto", "--precision", 0.025),
        (*run, "--samples", 10**7),
        run,
    )
    show("The wall: `run --no-report`, 25 million evaluations", direct)
    show("The same as a plain NumPy script", plain)
    stored = (book.with_suffix(".geordb") / "stored-run.zip").stat().st_size / 1e6
    yield target("  time over plain NumPy's", direct.seconds / plain.seconds, at_most=0.5)
    yield target("  peak memory, MB", max(direct.megabytes, auto.megabytes), at_most=400)
    yield target("  stored run, MB", stored, at_most=60)
    yield target("  ten times the samples: time ratio", large.seconds / direct.seconds, at_most=11)
    yield target("  ten times the samples: peak memory, MB", large.megabytes, at_most=1000)
    yield target("  auto at 2.5% over direct samples", auto.seconds / direct.seconds, at_most=1.5)


def size_and_report(bench):
    fine = sizing.WALL_IN_CM.book(bench.folder / "fine.xlsx")
    book = example(bench, "retaining_wall")
    size, auto, run, report = processes(
        geordb("size", fine), geordb("run", book, "--method", "auto"), geordb("run", book), geordb("report", book)
    )
    show("The wall: `size` among 6,191 designs", size)
    show("The wall: `report`", report)
    yield target("  sizing, over running 25 designs as the sheet asks", size.seconds / run.seconds, at_most=1)
    yield target("  sizing, over running 25 designs by auto", size.seconds / auto.seconds, at_most=1)
    yield target("  report over run", report.seconds / run.seconds, at_most=3)


def slope(bench):
    book = example(bench, "two_layer_slope")
    load, auto, gss, report = processes(
        ("-c", "import openpyxl, sys; openpyxl.load_workbook(sys.argv[1])", book),
        geordb("run", book, "--method", "auto"),
        geordb("run", book, "--method", "gss", "--samples", 500),
        geordb("report", book),
        repeats=2,
    )
    show("A slope of 6,104 circles, by `auto`", auto)
    yield target("  gss over openpyxl's load", gss.seconds / load.seconds, at_most=4)
    yield target("  peak memory of gss, MB", gss.megabytes, at_most=1000)
    yield target("  auto over gss", auto.seconds / gss.seconds, at_most=3)
    yield target("  report over gss", report.seconds / gss.seconds, at_most=3)


def update(bench):
    """Reading, compiling and fingerprinting the workbook count as its loading, and are left out of both."""
    book = example(bench, "two_layer_slope")
    gx.run(book, method="mcs", samples=200_000)
    job = open_job(book)
    weaker = [replace(variable, mean=0.95 * variable.mean) for variable in job.study.variables]
    job = replace(job, study=configured(replace(job.study, variables=weaker), method="mcs"))
    with open_engine(job, job.study) as engine, open_workers(engine.name) as workers:
        again = best_time(lambda: simulate(job.study, engine.model, samples=200_000, workers=workers), repeats=2)
    reweighting = best_time(lambda: updated(earlier_run(replace(job, book=None))))
    print(f"Slope: simulating 200,000 samples again {again:.2f} s, updating from the stored run {reweighting:.3f} s")
    yield target("  times faster", again / reweighting, at_least=10)


def monitor(bench):
    """The rock slope has 8 instruments with 13 readings each. Its plain run does not calculate them."""
    flags = (example(bench, "rock_slope_monitoring"), "--samples", 10**6, "--no-report")
    run, monitored = processes(geordb("run", *flags), geordb("monitor", *flags))
    yield target("monitor over run", monitored.seconds / run.seconds, at_most=3)


def field(bench):
    book = example(bench, "spatial_slope")
    run = geordb("run", book, "--no-report")
    check, investigate, usual, auto = processes(
        geordb("check", book),
        geordb("investigate", book, "--points", 6, "--boreholes", 2),
        run,
        (*run, "--method", "auto"),
        repeats=2,
    )
    yield target("investigate over check", investigate.seconds / check.seconds, at_most=10)
    yield target("investigate, MB", investigate.megabytes, at_most=1000)
    yield target("auto over the sheet's own method", auto.seconds / usual.seconds, at_most=3)


def cone_book(folder, count):
    readings = 100 + 10 * sounding(np.random.default_rng(count), count, 0.02, 1)
    rows = [
        ["Random variables"],
        ["Name", "Distribution", "Tests", "Depths", "Averaging length", "Cell"],
        ["qc", "lognormal", f"Cone!B1:B{count}", f"Cone!A1:A{count}", 10, 100],
        ["Failure modes"],
        ["Name", "Cell", "Fails when"],
        ["pile", "=F3", "< 85"],
    ]
    cone = [[round(0.02 * number, 2), round(reading, 2)] for number, reading in enumerate(readings.tolist())]
    return write_book(folder / f"cone-{count}.xlsx", {"Cone": cone, "Uncertainty": rows})


def cone(bench):
    few, many = processes(*(geordb("check", cone_book(bench.folder, count)) for count in (500, 5000)))
    yield target("check on 5,000 cone readings, over 500", many.seconds / few.seconds, at_most=5)


if __name__ == "__main__":
    main(wall, size_and_report, slope, update, monitor, field, cone)
