"""What the benchmarks share: their command line, timing, and how they print.

A line that starts with | or > stands in docs/evidence.md, as a table's row or in a sentence. The other lines are
details, and our own targets. Every target for speed is a ratio or a limit, measured in one run.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from geordb_xl.engines.job import open_job
from geordb_xl.engines.opening import open_engine

FIRST_SEED = 2000  # No method was tuned on the seeds from here on. Use others for that.


@dataclass(frozen=True)
class Bench:
    """What each part of a benchmark is given."""

    folder: Path  # empty, and deleted afterwards
    data: Path
    most_seeds: int

    def seeds(self, count):
        return range(FIRST_SEED, FIRST_SEED + min(count, self.most_seeds))

    def public(self, name):
        if not (self.data / name).exists():
            sys.exit(f"There is no {name} in {self.data}. Name the folder of public files with --data.")
        return self.data / name


def main(*parts):
    """Run the parts that the command line names. Each takes a Bench, and yields whether each of its targets is met."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(named)}; by default all")
    parser.add_argument(
        "--data", type=Path, default=Path(__file__).resolve().parents[3] / "shared", help="public files"
    )
    parser.add_argument("--seeds", type=int, default=sys.maxsize, help="at most so many, for a quick look")
    asked = parser.parse_args()
    if unknown := set(asked.parts) - set(named):
        parser.error(f"there is no part {min(unknown)}")
    sys.stdout.reconfigure(line_buffering=True)
    met = []
    for name in asked.parts or named:
        start = sum(os.times()[:4])
        with tempfile.TemporaryDirectory() as folder:
            met += named[name](Bench(Path(folder), asked.data, asked.seeds))
        print(f"({name} took {sum(os.times()[:4]) - start:.0f} s of CPU)")
    sys.exit(not all(met))


@contextmanager
def compiled(book):
    """The workbook's job and its model, compiled once for all the seeds."""
    job = open_job(book)
    with open_engine(job, job.study) as engine:
        yield job, engine.model


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float


def best_times(*works, repeats=3, clock=time.perf_counter):
    """The least time of each work. They take turns, so that a slow spell of the machine falls on all alike."""
    times = [[] for _ in works]
    for _ in range(repeats):
        for own, work in zip(times, works, strict=True):
            start = clock()
            work()
            own.append(clock() - start)
    return [min(own) for own in times]


def best_time(work, repeats=3):
    return best_times(work, repeats=repeats)[0]


def cpu_times(*works, repeats=5):
    return best_times(*works, repeats=repeats, clock=time.process_time)


def geordb(*arguments):
    return ("-m", "geordb_xl", *arguments)


def processes(*commands, repeats=3):
    """Run each `python COMMAND` afresh several times: its least time and its greatest peak memory (Linux)."""
    peaks = dict.fromkeys(commands, 0)

    def start(command):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        _, status, usage = os.wait4(subprocess.Popen([sys.executable, *map(str, command)], **quiet).pid, 0)
        if status:
            raise RuntimeError(f"{command} failed")
        peaks[command] = max(peaks[command], usage.ru_maxrss / 1024)

    times = best_times(*(partial(start, command) for command in commands), repeats=repeats)
    return [Process(seconds, peaks[command]) for seconds, command in zip(times, commands, strict=True)]


def row(*cells):
    print("|", " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells), "|")


def sentence(text):
    print(">", text)


def rounded(number, digits=2):
    """As in 420,000."""
    return f"{float(f'{number:.{digits}g}'):,.10g}"


def target(what, measured, *, at_most=None, at_least=None):
    """Print a figure beside its target, and return whether it meets it."""
    met = measured <= at_most if at_least is None else measured >= at_least
    goal = f"at most {at_most:g}" if at_least is None else f"at least {at_least:g}"
    print(f"{what}: {measured:.3g} ({goal}: {'met' if met else 'MISSED'})")
    return met
