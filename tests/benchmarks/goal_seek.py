"""Goal Seek: whether it misses roots, how near it comes to the worst circle, and what it costs.

Name `roots`, `circles`, `designs` or `costs` to run only those.
"""

import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import geordb_xl as gx
from geordb_xl.engines.job import open_job
from geordb_xl.engines.opening import open_engine
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.simulation import simulate
from geordb_xl.simulation.problem import Problem
from tests.benchmarks.measure import cpu_times, target
from tests.goal_seek import kinds
from tests.goal_seek.slopes import Slope
from tests.studies import guess, model_of, study_book


def seconds(job, study, samples):
    """The time of the model alone, and of a direct simulation with it."""
    with open_engine(job, study) as engine:
        joint = joint_distribution(study)
        problem = Problem(study, joint, engine.model)
        values = joint.to_physical(np.random.default_rng(0).standard_normal((joint.dimension, samples)))
        alone = partial(problem.responses, values, problem.all_designs)
        return np.array(cpu_times(alone, partial(simulate, study, engine.model, samples=samples)))


def ratios(path, samples, *, one_design=False):
    job = open_job(path)
    parameters = [replace(row, values=row.values[-1:]) for row in job.study.parameters]
    study = replace(job.study, parameters=parameters) if one_design else job.study
    solved = seconds(job, study, samples)
    model, run = solved / seconds(replace(job, sheet=replace(job.sheet, goals=())), study, samples)
    print(f"{path.stem}: {model:.1f} times for the model, {run:.1f} for a run; {solved[0] / samples * 1e6:.2f} µs each")
    return model


def slices(folder):
    """Bishop's method on 20 slices, with a typed factor of safety."""
    cells = {"A1": 10, "A2": 25, "A3": 1.3, "A4": "=SUM(E1:E20)/SUM(F1:F20)-A3"}
    for n in range(1, 21):
        cells |= {f"C{n}": np.radians(3.5 * n - 15), f"D{n}": 20 + n * (21 - n), f"F{n}": f"=D{n}*SIN(C{n})"}
        friction = "TAN(RADIANS($A$2))"
        cells[f"E{n}"] = f"=($A$1+D{n}*{friction})/(COS(C{n})+SIN(C{n})*{friction}/$A$3)"
    variables = [["c", "lognormal", 10, 3, "=Model!A1"], ["phi", "normal", 25, 2, "=Model!A2"]]
    goals, modes = [["=Model!A4", 0, "=Model!A3"]], [["slip", "=Model!A4+Model!A3", "< 1"]]
    return study_book(folder, cells, name="bishop, 20 slices.xlsx", variables=variables, goals=goals, modes=modes)


def small(folder, name, formula, goals):
    cells = {"B1": 5, "B2": 4, "B3": 1, "C1": formula, "C2": "=B2*B3-4"}
    rows = {"variables": [["s", "normal", 5, 0.1, "=Model!B1"]], "modes": [["m", "=Model!C1+Model!C2", "> 9"]]}
    return study_book(folder, cells, name=f"{name}.xlsx", goals=goals, **rows)


def costs(folder):
    """As multiples of the same workbook with its changing cells left as they are."""
    wall = gx.new(folder / "propped wall.xlsx", example="propped_wall")
    one_design = gx.new(folder / "propped wall, one design.xlsx", example="propped_wall")
    worst = max(ratios(wall, 100_000), ratios(one_design, 500_000, one_design=True), ratios(slices(folder), 100_000))
    ratios(guess(folder, modes=[["m", "=Model!B3", "> 5"]]).rename(folder / "one short formula.xlsx"), 500_000)
    ratios(
        small(folder, "two equations", "=B2+B3-B1", [["=Model!C1", 0, "=Model!B2"], ["=Model!C2", 0, "=Model!B3"]]),
        50_000,
    )
    search = [["=Model!C1", "min", f"=Model!{cell}", 0, 9] for cell in ("B2", "B3")]
    for cells in (1, 2):
        ratios(small(folder, f"search over {cells}", "=COSH(B2-B1)+(B3-B2/2)^2", search[:cells]), 10_000)
    r = np.random.default_rng(0).lognormal(np.log(6), 0.25, 200_000)
    one, three = cpu_times(*(partial(stages(folder, count), r) for count in (1, 3)))
    return [
        target("One equation, in times the unsolved model", worst, at_most=15),
        target("Three stages, in times one", three / one, at_most=5),
    ]


def stages(folder, count):
    cells = {"A1": 6, "B1": 0.01, "B2": 0.0037, "B3": 0.002, "D1": f"=SUM(B1:B{count})"}
    cells |= {f"C{n}": f"={load}-A1*SQRT(SUM(B1:B{n}))-B{n}" for n, load in enumerate((0.61, 0.706, 0.754), 1)}
    goals = [[f"=Model!C{n}", 0, f"=Model!B{n}"] for n in range(1, count + 1)]
    variables, modes = [["R", "lognormal", 6, 1.5, "=Model!A1"]], [["sum", "=Model!D1", "> 0.04"]]
    return model_of(study_book(folder, cells, variables=variables, goals=goals, modes=modes))


def roots(folder):
    """Forty equations of each kind, with 250 samples each. The tests use other seeds."""
    met = []
    for kind in kinds.KINDS:
        with_roots, missed, wrong = np.sum([kinds.faults(folder, kind, seed, 250) for seed in range(100, 140)], axis=0)
        met.append(target(f"{kind.__name__}: missing, of {with_roots:,} samples with roots", missed, at_most=0))
        met.append(target(f"{kind.__name__}: answers that are no root", wrong, at_most=0))
    return met


def circles(folder):
    """Slopes with weak seams of several depths and thicknesses, against a grid of 90³ circles."""
    slopes = [
        Slope(seam=(-2.5, -1.5), means=(25, 20, 10, 8)),
        Slope(seam=(-3.3, -3), means=(28, 14, 3, 4)),
        Slope(seam=(-7, -5.5), means=(45, 3, 14, 1)),
        Slope(6, 9, (-1.9, -1.2), means=(18, 22, 8, 9), bounds=((0, 10), (7, 25), (-6, -0.1))),
    ]
    met = []
    for slope in (replace(slope, bishop=bishop) for bishop in (False, True) for slope in slopes):
        name = f"{'Bishop' if slope.bishop else 'Ordinary'}, seam at {slope.seam}"
        model, samples = model_of(slope.workbook(folder)), slope.samples(2000)
        excess = model(*samples[:, :400])[0] / slope.least_on_grid(samples[:, :400], 90) - 1
        (seconds,) = cpu_times(partial(model, *samples), repeats=1)  # `designs` times the first meeting of a design.
        met.append(target(f"{name}: % within 0.5%", 100 * np.mean(excess < 0.005), at_least=99))
        met.append(target(f"{name}: samples a second", 2000 / seconds, at_least=1000))
    return met


def designs(folder):
    """The worst circle in designs that lie far from the listed ones, as `size` may ask for, against 60³ circles."""
    wide = (0, 30), (12, 45), (-8, -0.1)
    slopes = [
        Slope(seam=(-2.5, -1.5), means=(25, 20, 10, 8), bounds=wide),
        Slope(seam=(-1.3, -1.1), means=(30, 18, 2, 5), bounds=wide),
        Slope(seam=(-6.4, -5.9), means=(16, 28, 6, 7), bounds=wide),
        Slope(seam=(-4.2, -3.6), means=(22, 16, 7, 6), bounds=wide, bishop=True),
    ]
    met = []
    for slope in slopes:
        model, samples = model_of(slope.workbook(folder, height="9; 10", length="18; 20; 22")), slope.samples(200)
        within = []
        for height, length in (11.5, 55), (3, 5), (7, 48), (11, 10):
            on_grid = replace(slope, height=height, length=length).least_on_grid(samples, 60)
            within.append(100 * np.mean(model(*samples, height, length)[0] / on_grid < 1.005))
        met.append(target(f"Seam at {slope.seam}: % within 0.5%, in the worst design", min(within), at_least=99))
        (seconds,) = cpu_times(partial(model, *samples[:, :1], 8, 30), repeats=1)
        print(f"A new design takes {seconds:.2f} s")
    return met


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        chosen = [study for study in (roots, circles, designs, costs) if study.__name__ in sys.argv or not sys.argv[1:]]
        targets = [met for study in chosen for met in study(Path(scratch))]
    sys.exit(not all(targets))
