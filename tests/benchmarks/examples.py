"""The example workbooks beside their papers, and beside references that were calculated without geordb-xl.

Each runs with the seed on its sheet. The targets are the references, to four of our own standard errors.
"""

import math

import numpy as np

import geordb_xl as gx
from tests.benchmarks.measure import main, row, sentence, target
from tests.books import edit
from tests.problems import WALL_PF, WEDGE_PF


def example(bench, name):
    return gx.new(bench.folder / f"{name}.xlsx", example=name)


def probability(pf):
    return f"{pf:.2e}".replace("e-0", "e-")


def beside(what, paper, reference, pf, cov):
    row(what, paper, probability(reference), f"{probability(pf)} ({100 * cov:.2g}%)")
    return target("  standard errors from the reference", abs(math.log(pf / reference)) / cov, at_most=4)


def held(result, references):
    """How many of the systems' intervals hold their reference, which is good to 1%."""
    low, high = np.transpose([design.system.interval for design in result.designs])
    return int(np.sum((low <= 1.01 * references) & (0.99 * references <= high)))


def wall(bench):
    book = example(bench, "retaining_wall")
    (modes,) = (one["modes"] for one in gx.form(book).data["designs"] if one["parameters"] == {"a": 0.4, "b_h": 1.4})
    angles = ", ".join(f"{mode['values']['phi']:.2f}" for mode in modes.values())
    row("Wall: φ at two design points, by `form`", "26.43, 29.14", "26.43, 29.14", angles)
    result = gx.run(book, method="auto")
    updated = gx.update(edit(book, {"B10": "lognormal", "C15": 0.5}))
    for what, scenario, references in (
        ("Wall: Pf of the cheapest design", result, WALL_PF[:, 0]),
        ("The same, after `update`", updated, WALL_PF[:, 3]),
    ):
        found = scenario.design(a=0.2, b_h=1.8).system
        yield beside(what, "", references[4], found.pf, found.cov)
    yield target("  that design is the one chosen", result.optimal.parameters == {"a": 0.2, "b_h": 1.8}, at_least=1)
    sentence(
        f"Of the 25 walls' intervals, {held(result, WALL_PF[:, 0])} hold the reference, and "
        f"{held(updated, WALL_PF[:, 3])} after `update`."
    )


def systems(bench):
    slope = gx.run(example(bench, "two_layer_slope"), method="auto").design().system
    yield beside("Two-layer slope: Pf", "4.4e-3", 4.17e-3, slope.pf, slope.cov)
    wedge = gx.run(example(bench, "rock_wedge"), method="auto").design()
    rarest = wedge.modes["plane 2"]
    yield beside("Rock wedge: Pf", "8.6e-2", WEDGE_PF[0], wedge.system.pf, wedge.system.cov)
    yield beside("Its rarest mode", "3.55e-10", WEDGE_PF[3], rarest.pf, rarest.cov)


def monitoring(bench):
    curve = gx.monitor(example(bench, "levee")).data["variables"]["head"]
    for what, head, paper, reference in (
        ("Levee: Pf at a head of 2.1 m", 2.1, "2.0e-3", 2.11e-3),
        ("At 3.9 m", 3.9, "1.9e-1", 0.188),
    ):
        at = curve["values"].index(head)
        yield beside(what, paper, reference, curve["pf"][at], curve["cov"][at])
    prior = gx.run(example(bench, "rock_slope_monitoring")).design().system.pf
    sentence(f"With our own displacement model its Pf is {prior:.0%}, against 25.5%")


def random_field(bench):
    book = example(bench, "spatial_slope")
    found = gx.investigate(book, samples=1000).data
    index = found["points"][0]["index"]
    row("Spatial slope: mean and SD of FS", "1.697, 0.308", "1.69, 0.32", f"{found['mean']:.2f}, {found['sd']:.2f}")
    row("Sobol' index of the best sample", "0.397", "0.375", f"{index:.3f}")
    yield target("  difference from the reference", abs(index - 0.375), at_most=0.05)
    edit(book, {"Model!C8": 30, "C8": 27, "I8": 17.3})
    found = gx.investigate(book, observed={(4.3, -2.5): 22.7}, samples=10_000).data
    yield beside("Pf at 30°, given one sample", "6.7e-2", 0.073, found["pf"], found["estimate"]["cov"])


if __name__ == "__main__":
    main(wall, systems, monitoring, random_field)
