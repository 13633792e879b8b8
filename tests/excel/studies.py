"""A study small enough for an interpreter, whose failure probability has a closed form."""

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
