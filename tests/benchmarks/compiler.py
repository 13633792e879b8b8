"""The compiler's speed on one thread: beside hand-written NumPy and IronCalc, and as a workbook grows."""

from functools import partial
from pathlib import Path

import numpy as np

from geordb_xl.formula import compile_model
from geordb_xl.workbook import read_book
from geordb_xl.workbook.syntax import walk
from tests.benchmarks.measure import best_time, best_times, main, rounded, row, target
from tests.formula.books import area, book, filled
from tests.formula.oracles import likely_inputs, samples_near

WALL = Path(__file__).resolve().parents[2] / "workbooks" / "retaining_wall.xlsx"
LARGE = {
    "A weld": "Elastic_Weld_Analysis",
    "A base plate": "Rigid_Base_Plate_Analysis",
    "A beam": "T_L_R_Beam_Capacity",
}
OURS, THEIRS = 10_000, 10  # So many samples of a large workbook are timed.


def by_hand(phi, delta, c_a, a=0.4, b_h=1.4):
    """The workbook's own design."""
    phi, delta, slope, height, b = np.radians(phi), np.radians(delta), np.radians(10), 6, a + b_h
    cos_delta = np.cos(delta)
    root = np.sqrt(np.sin(phi + delta) * np.sin(phi - slope) / np.cos(slope))
    thrust = 0.5 * 18 * height**2 * (np.cos(phi) / (np.sqrt(cos_delta) + root)) ** 2
    horizontal = thrust * cos_delta
    weight_moment = 0.5 * 24 * b_h * height * 2 * b_h / 3 + 24 * a * height * (b - a / 2)
    return (weight_moment + thrust * np.sin(delta) * b) / (horizontal * (height / 3)), b * c_a / horizontal


def sample_by_sample(calculate):
    return lambda *columns: np.transpose([calculate(*map(float, row)) for row in zip(*columns, strict=True)])


def with_ironcalc(path, sheets, inputs, outputs):
    import ironcalc

    workbook = ironcalc.load_from_xlsx(str(path))
    given, wanted = ([(sheets.index(c.sheet), c.top, c.left) for c in cells] for cells in (inputs, outputs))

    def calculate(*values):
        for cell, value in zip(given, values, strict=True):
            workbook.update_cell_with_number(*cell, value)
        workbook.evaluate()
        return [x if type(x := workbook.get_cell_value(*cell)) is float else np.nan for cell in wanted]

    return sample_by_sample(calculate)


def wall(bench):
    workbook = read_book(WALL)
    inputs = [workbook.reference(cell := workbook.find(name)) or cell for name in ("phi", "delta", "c_a")]
    outputs = [workbook.find(name) for name in ("FS_overturning", "FS_sliding")]
    samples = np.random.default_rng(1).normal([[35], [20], [100]], [[3.5], [2], [15]], (3, 1_000_000))
    ours = compile_model(workbook, inputs, outputs, workers=1)
    calculators = {ours: 1_000_000, by_hand: 1_000_000, with_ironcalc(WALL, workbook.sheets, inputs, outputs): 5_000}
    works = [partial(calculator, *samples[:, :count]) for calculator, count in calculators.items()]
    for work in works[1:]:
        np.testing.assert_allclose(work(), ours(*work.args), rtol=1e-9)
    our_rate, numpy_rate, their_rate = np.divide(list(calculators.values()), best_times(*works, repeats=10))
    row("The wall", ours.formula_count, rounded(our_rate), rounded(our_rate / their_rate))
    yield target("  over hand-written NumPy", our_rate / numpy_rate, at_least=0.8)


def final_results(workbook):
    """The numbers that no formula names. Nearly all the formulas lie behind them."""
    cells = workbook.formula_cells()
    areas = {
        named
        for cell in cells
        for part in walk(workbook.at(cell).formula.expression)
        if (named := workbook.target(part, cell))
    }
    read = {cell for area in areas if area.size < 10_000 for cell in area.cells()}
    return [cell for cell in cells if cell not in read and type(workbook.at(cell).value) is float]


def large(bench):
    for label, name in LARGE.items():
        path = next(bench.public("workbooks/engineering").glob(f"*{name}*"))
        workbook = read_book(path)
        inputs, outputs = likely_inputs(workbook, most=30), final_results(workbook)
        samples = samples_near(workbook, inputs, OURS)
        few = samples[:, :THEIRS]
        ours = compile_model(workbook, inputs, outputs, workers=1)
        theirs = with_ironcalc(path, workbook.sheets, inputs, outputs)
        agreeing = np.isclose(ours(*few), theirs(*few), rtol=1e-6, atol=1e-9, equal_nan=True).all(axis=1).sum()
        our_rate = OURS / best_time(partial(ours, *samples))
        their_rate = THEIRS / best_time(partial(theirs, *few))
        row(label, ours.formula_count, rounded(our_rate), rounded(our_rate / their_rate))
        yield target(
            f"  {agreeing} of {len(outputs)} outputs agree; over IronCalc", our_rate / their_rate, at_least=100
        )


def chain(depth):
    """To compile a chain of cells, each reading the one above, and to calculate a thousand samples."""
    workbook = book({"A1": 1, "B1": "=A1", **filled("B", range(2, depth + 1), "=B{p}+$A$1*2")})
    x = np.arange(1000.0)

    def work():
        (result,) = compile_model(workbook, [area("A1")], [area(f"B{depth}")], workers=1)(x)
        np.testing.assert_array_equal(result, (2 * depth - 1) * x)

    return work


def mapped(points):
    """To compile a workbook whose one formula is a MAP."""
    formula = f"=SUM(MAP(SEQUENCE({points}),LAMBDA(z,z*B1*(SIN(z/B1+1)^2+COS(z/B1+1)^2)+0*(z+B1))))"

    def work():
        return compile_model(book({"B1": 2, "C1": formula}), [area("B1")], [area("C1")])

    np.testing.assert_allclose(work()(2.0), points * (points + 1))
    return work


def scaling(bench):
    short, long = best_times(chain(5_000), chain(50_000), repeats=3)
    yield target(f"A chain of 50,000 cells ({long:.1f} s), over one of 5,000", long / short, at_most=12)
    short, long = best_times(mapped(100), mapped(10_000), repeats=100)
    yield target("Compiling a MAP over 10,000 points, over one over 100", long / short, at_most=2)


if __name__ == "__main__":
    main(wall, large, scaling)
