"""`--solver` killed at random moments, and the example against its reference."""

import json
import random
import subprocess
import sys
import time

import geordb_xl as gx
from geordb_xl.engines.solver.command import command_text
from tests.benchmarks.measure import geordb, main, sentence, target
from tests.books import footing
from tests.solvers import PYSLOPE_PF, FootingSolver

KILLS = 10


def killed(bench):
    """Kill one command with no Seed ten times, each at a random moment after a random number of runs."""
    folder = bench.folder
    solver = FootingSolver(folder)
    solver.behave(seconds=0.02)
    book = footing(folder, Settings=[["Setting", "Value"], ["Target Pf", 0.001]])
    arguments = [sys.executable, *geordb("run", book, "--json", "--no-report", "--solver")]
    command = [*arguments, command_text(solver.command)]
    rng = random.Random(1)
    kills = 0
    for count in sorted(rng.sample(range(1, 80), KILLS)):
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            wanted = max(count, len(solver.runs) + 1)
            while len(solver.runs) < wanted and process.poll() is None:
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.1))
            kills += process.poll() is None
            process.kill()
    resumed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    runs = solver.runs
    whole = gx.run(book, solver=solver.command, seed=resumed["seed"], out=folder / "whole")
    print(f"{len(runs)} runs of the solver for {resumed['evaluations']} evaluations")
    return [
        target("Kills", kills, at_least=KILLS),
        target("Samples calculated twice", len(runs) - len(set(runs)), at_most=kills),
        target("Runs that an uninterrupted command does not make", len(set(runs)) - whole.evaluations, at_most=0),
        target(
            "Results that are those of an uninterrupted command",
            resumed["designs"] == whole.data["designs"],
            at_least=1,
        ),
    ]


def pyslope(bench):
    book = gx.new(bench.folder / "slope.xlsx", example="pyslope")
    command = [sys.executable, bench.folder / "run_pyslope.py", "{samples}", "{responses}"]
    holding, runs = 0, []
    for seed in bench.seeds(5):
        result = gx.run(book, solver=command, seed=seed, out=bench.folder / str(seed))
        found = result.design().system
        low, high = found.interval
        holding += low < PYSLOPE_PF < high
        runs.append(result.evaluations)
        print(f"Seed {seed}: Pf {found.pf:.2e} ({low:.2e} to {high:.2e})")
    sentence(f"took {min(runs)} to {max(runs)} runs of that solver, and {holding} of {len(runs)} intervals held")
    yield target("Intervals that hold the reference", holding, at_least=len(runs) - 1)


if __name__ == "__main__":
    main(pyslope, killed)
