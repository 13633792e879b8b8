"""Timing and memory for the benchmarks. Every target is a ratio or a limit, measured in one run."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float


def best_time(work, repeats=3):
    """The least wall-clock time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def python_process(*arguments, repeats=3):
    """Run `python ARGUMENTS` afresh several times: the least time and the greatest peak memory (Linux)."""
    times, peaks = [], []
    for _ in range(repeats):
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        times.append(time.perf_counter() - start)
        peaks.append(usage.ru_maxrss / 1024)
        if status:
            raise RuntimeError(f"{command} failed")
    return Process(min(times), max(peaks))


def geordb_process(*arguments, repeats=3):
    return python_process("-m", "geordb_xl", *arguments, repeats=repeats)


def target(what, measured, *, at_most=None, at_least=None):
    """Print a figure beside its target, and return whether it meets it."""
    met = measured <= at_most if at_least is None else measured >= at_least
    goal = f"at most {at_most:g}" if at_least is None else f"at least {at_least:g}"
    print(f"{what}: {measured:.3g} ({goal}: {'met' if met else 'MISSED'})")
    return met
