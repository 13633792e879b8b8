"""The example workbooks against independent calculations."""

import json
import shutil

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy.optimize import brentq

import geordb_xl as gx
from geordb_xl.commands.new import example_names
from tests.books import benchmark_book
from tests.problems import WALL_PF, WEDGE, WEDGE_PF, wedge


def near(estimate, reference, rounding=0.01):
    if estimate.bound:
        return reference < 2 * estimate.interval[1]
    return abs(np.log(estimate.pf / reference)) <= 4 * estimate.cov + rounding


def cells_of(path, sheet="Model"):
    """The address of each line of a model sheet, by its symbol."""
    return {row[1].value: f"{sheet}!{row[2].coordinate}" for row in load_workbook(path)[sheet].iter_rows()}


@pytest.mark.parametrize("name", example_names())
def test_every_example_checks_clean_against_the_values_it_carries(example, name):
    result = gx.check(example(name))
    assert result.warnings == () and "compared" in result.summary[1]


@pytest.mark.parametrize(("method", "samples"), [("mcs", 1_000_000), ("expanded", 2_500_000)])
def test_the_wall(example, method, samples):
    """`mcs` runs at the paper's size, and `expanded` at a tenth of it."""
    result = gx.run(example("retaining_wall"), method=method, samples=samples)
    assert result.evaluations == samples * (25 if method == "mcs" else 1)
    assert result.optimal.parameters == {"a": 0.2, "b_h": 1.8}
    for design, references in zip(result.designs, WALL_PF, strict=True):
        assert all(map(near, (design.system, *design.modes.values()), references))


def test_the_wall_at_its_means(example):
    values = gx.calc(example("retaining_wall"), ["FS_overturning", "FS_sliding"]).data.values()
    assert list(values) == pytest.approx([1.440070, 2.150445], abs=1e-6)


def test_the_wedge(example):
    book = example("rock_wedge")
    responses = gx.check(book).data["designs"][0]["responses"]
    assert list(responses.values()) == pytest.approx(wedge(*(variable.mean for variable in WEDGE.variables)))
    design = gx.run(book).design()
    estimates = (design.system, *design.modes.values())
    assert all(map(near, estimates, WEDGE_PF)) and not any(estimate.bound for estimate in estimates)
    assert [mode["name"] for mode in gx.system(book).data["representative"] if mode["key"]] == [
        "plane 1",
        "both planes",
    ]


def sliced_factor_of_safety(x, y, radius):
    """Moment equilibrium of the two-layer slope by very many slices."""
    angle = np.linspace(-np.pi / 2, np.pi / 2, 400_001)
    across, base, step = radius * np.sin(angle), y - radius * np.cos(angle), radius * (angle[1] - angle[0])
    height = np.maximum(np.clip(0.75 * (x + across), 0, 24) - base, 0)
    resisting = radius * step * np.sum(np.where(base > 6, 120, 160) * (height > 0))
    return resisting / np.sum(19 * height * across * np.cos(angle) * step)


@pytest.mark.slow
def test_the_slope(example):
    book = example("two_layer_slope")
    rows = np.array(
        list(load_workbook(book, read_only=True, data_only=True)["Circles"].iter_rows(min_row=5, values_only=True))
    )
    for row in (rows[rows[:, -1].argmin()], *rows[::500]):
        assert row[-1] == pytest.approx(sliced_factor_of_safety(row[0], row[1], row[3]), rel=1e-4)
    assert rows[:, -1].min() == pytest.approx(1.990, abs=5e-4)
    result = gx.run(book)
    assert near(result.design().system, 4.17e-3)
    key = [mode["name"] for mode in gx.system(result).data["representative"] if mode["key"]]
    lowest = {rows[int(name[7:-1]) - 1, 2] >= 6: result.design().modes[name] for name in key}
    assert len(key) == 2 and near(lowest[True], 2.65e-3) and near(lowest[False], 1.6e-3, rounding=0.05)


def bishop(phi_sand, c_clay, phi_clay, water, clay):
    radius = np.hypot(6, 17)
    width = (6 + np.sqrt(radius**2 - 49)) / 20
    x = (np.arange(20) + 0.5) * width
    top, base, sine = np.minimum(10, x / 2), 17 - np.sqrt(radius**2 - (x - 6) ** 2), (x - 6) / radius
    weight = width * (20 * (top - base) - 2 * np.clip(top - np.maximum(base, clay), 0, None))
    uplift = 9.81 * width * np.clip(np.minimum(top, water) - base, 0, None)
    friction = np.tan(np.radians(np.where(base > clay, phi_sand, phi_clay)))
    strength = np.where(base > clay, 0, c_clay) * width + (weight - uplift) * friction
    return brentq(
        lambda f: np.sum(strength / (np.sqrt(1 - sine**2) + sine * friction / f)) / (weight @ sine) - f,
        0.5,
        5,
        xtol=1e-13,
    )


def test_bishops_circular_reference_against_a_root_finder(example):
    book = example("bishop_slices")
    cells = cells_of(book)
    model = gx.load_model(book, ["Soils!D5", "Soils!C6", "Soils!D6", cells["y_w"], cells["y_b"]], [cells["FS"]])
    samples = np.random.default_rng(1).normal([33, 12, 25, 4, 6], [2.5, 2, 2.5, 1, 1], (50, 5))
    assert model(*samples.T)[0] == pytest.approx([bishop(*sample) for sample in samples], rel=1e-8)
    saved = load_workbook(book, data_only=True)["Model"][cells["FS"].split("!")[1]].value
    assert saved == pytest.approx(bishop(33, 12, 25, 4, 6), rel=1e-8), "the value that LibreOffice calculated"


def test_a_macro_enabled_copy_gives_the_same_result(example):
    book = example("retaining_wall")
    copy = shutil.copy(book, book.with_name("macros.xlsm"))
    assert gx.run(copy, samples=1000).data == gx.run(book, samples=1000).data


@pytest.mark.parametrize("method", ["ss", "gss"])
def test_the_public_rare_event_problems(public_data, tmp_path, method):
    problems = json.loads((public_data / "benchmarks.json").read_text())
    results = {
        p["name"]: gx.run(benchmark_book(tmp_path / "p.xlsx", p), method=method, seed=1).design().system
        for p in problems
    }
    assert not [p["name"] for p in problems if results[p["name"]].bound or not near(results[p["name"]], p["pf"], 0.002)]
