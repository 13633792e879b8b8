"""Studies that are small enough for an interpreter."""

from tests.excel.programs import write_book

MODEL = "Beam's φ"
NAME = "Träger 'A' 梁.xlsx"
CALCULATION = {
    "A1": "Strength",
    "B1": 10,
    "C1": "kPa",
    "A2": "Load =",
    "B2": 9,
    "A3": "Width:",
    "B3": 1,
    "A4": "Factor of safety",
    "B4": "=B1*B3/B2",
    "A5": "Cost",
    "B5": "=B3",
}


def link(address):
    return f"='Beam''s φ'!{address}"


def beam(folder, more=(), **cells):
    """Strength times width against a load, both normal with an SD of 1. `cells` replace the model's."""
    uncertainty = [
        ["Random variables"],
        ["Name", "Distribution", "Mean", "SD", "Cell"],
        ["strength", "normal", 10, 1, link("B1")],
        ["load", "normal", 9, 1, link("B2")],
        ["Design parameters"],
        ["Name", "Values", "Cell"],
        ["width", "1.0; 1.2", link("B3")],
        ["Failure modes"],
        ["Name", "Cell", "Fails when"],
        ["bending", link("B4"), "< 1"],
        ["Settings"],
        ["Setting", "Value"],
        ["Samples", 2000],
        ["Samples per level", 500],
        ["Seed", 3],
        ["Target Pf", 0.1],
        ["Cost", link("B5")],
        *more,
    ]
    return write_book(folder / NAME, {MODEL: CALCULATION | cells, "Uncertainty": uncertainty})


def layers(folder):
    """A random field of four cells, and a range of three modes."""
    uncertainty = [
        ["Random fields"],
        ["Name", "Distribution", "Mean", "COV", "Cell", "X", "Length X"],
        ["su", "lognormal", 10, 0.3, "Model!A1:A4", "Model!B1:B4", 2],
        ["Failure modes"],
        ["Name", "Cell", "Fails when"],
        ["slip", "Model!C1:C3", "< 25"],
        ["Settings"],
        ["Setting", "Value"],
        ["Seed", 3],
    ]
    model = {f"A{row}": 10 for row in range(1, 5)} | {f"B{row}": row for row in range(1, 5)}
    model |= {f"C{row}": f"=A{row}+{row}*A{row + 1}" for row in range(1, 4)}
    return write_book(folder / "layers.xlsx", {"Model": model, "Uncertainty": uncertainty})
