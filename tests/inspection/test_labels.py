"""What a cell is called, in the layouts that calculations usually have."""

import pytest

from geordb_xl.inspection.labels import label_of, labels_of, unit_of
from geordb_xl.workbook import Area, read_book
from tests.books import write_book

SOILS = [["Soil", "Weight (kN/m³)", "phi"], [None, None, "deg"], ["sand", 18, 33], ["clay", 20, 25]]


@pytest.mark.parametrize(
    ("rows", "address", "label", "unit"),
    [
        ([["Height of the wall", "H", 6, "m"]], "C1", "H", "m"),
        ([["Height, m", None, "=", 6]], "D1", "Height", "m"),
        ([["Height", "m", 6], ["Load", "kN", 90]], "C1", "Height", "m"),
        ([["Height", "H", 6], ["Gradient", "m", 2]], "C2", "m", ""),
        ([["b =", 2, "h =", 6, "ft"]], "B1", "b", ""),
        ([["b =", 2, "h =", 6, "ft"]], "D1", "h", "ft"),
        ([["n =", 2, "m =", 6]], "B1", "n", ""),
        ([["n =", 2, "m =", 6]], "D1", "m", ""),
        ([["H", 2, "m", 6, "m"]], "B1", "H", "m"),
        ([["Cover [mm]"], [50]], "A2", "Cover", "mm"),
        ([["x", "y"], ["m", "m"], [1, 2]], "B3", "y", "m"),
        (SOILS, "C4", "phi, clay", "deg"),
        (SOILS, "B3", "Weight, sand", "kN/m³"),
        (SOILS, "C3:C4", "phi", "deg"),
        ([[1, 2]], "B1", "", ""),
        ([["Soil", "phi"], ["sand", 33], ["clay", 25]], "B3", "phi, clay", ""),
        ([["Shape", "round"], ["Width", 2]], "B2", "Width", ""),
        ([["Soil", "clay"], ["Width", 2, "m"], ["Depth", 1, "m"]], "B2", "Width", "m"),
        ([["Layer", None, "c", None, "phi"], ["sand", None, 0, None, 33]], "E2", "phi, sand", ""),
        ([[None, "Sand", "Clay"], ["Weight (kN/m3)", 18, 20]], "C2", "Clay, Weight", "kN/m3"),
        ([["Width", 2, None, 7]], "D1", "", ""),
        ([["Force", 0.6, "x", 690, "/ 10", "=", 41]], "B1", "", ""),
        ([["Force", 0.6, "x", 690, "/ 10", "=", 41]], "G1", "Force", ""),
        ([["Types", "No.", "phi"], ["Sand", 1, 30], ["Clay", 2, 34]], "C3", "phi, No. 2", ""),
        ([["Bar", "No.", "d"], ["top", 4, 16], ["side", 2, 12]], "C3", "d, side", ""),
        ([["x", 2, "y", 3]], "B1", "x", ""),
        ([["z", "Area"], [], [1, 2]], "B3", "Area", ""),
        ([["d", "Flow"], ["mm", "l/s"], [80, 19]], "B3", "Flow (l/s)", ""),
        ([["Height", 4, None, "AZ12", 300]], "D1", "", ""),
        ([["K", 1.09], ["PSI", 11.01, "soil suction"]], "B2", "PSI", ""),
        ([["Soil", "phi", "psi"], ["sand", 33, 3]], "C2", "psi, sand", ""),
        ([["fc", 4000, "psi"]], "B1", "fc", "psi"),
        ([["fc", "psi", 4000], ["b", "in", 12]], "C1", "fc", "psi"),
        ([["b", "fc"], ["in", "psi"], [12, 4000]], "B3", "fc", "psi"),
        ([["Input values", 0.32]], "B1", "", ""),
        ([["Section", None, "AZ12"]], "C1", "Section", ""),
    ],
)
def test_labels_and_units(tmp_path, rows, address, label, unit):
    book = read_book(write_book(tmp_path / "labels.xlsx", {"Model": rows}))
    cell = book.find(address, "Model")
    assert (label_of(book, cell), unit_of(book, cell)) == (label, unit)


@pytest.mark.parametrize(
    ("text", "label"), [("OK", ""), ("-2.32 0 1.743", ""), ("LINE 2.68 1.743", ""), ("Soil 1", "Soil 1")]
)
def test_a_calculated_result_is_no_label(tmp_path, text, label):
    book = read_book(write_book(tmp_path / "labels.xlsx", {"Model": [["=Z1&Z2", 7]]}))
    book.cells["Model"][1, 1] = book.cells["Model"][1, 1]._replace(value=text)
    assert label_of(book, book.find("B1", "Model")) == label


@pytest.mark.parametrize("sheet", ["Uncertainty", "uncertainties"])
def test_a_number_on_the_uncertainty_sheet_is_called_by_its_row(tmp_path, sheet):
    book = read_book(write_book(tmp_path / "labels.xlsx", {sheet: [["phi", "Normal", 30]]}))
    assert label_of(book, book.find("C1", sheet)) == "phi"


LAYERS = [["Layer", "Top (m)", "c (kPa)", "phi"], ["Fill", 0, 2, 30], ["Sand", 2, None, 34], ["Clay", 5, 12, 24]]
NUMBERED = [[row[0] if at == 0 else at, *row[1:]] for at, row in enumerate(LAYERS)]
NAMELESS = [row[1:] for row in LAYERS]
LIST = [["Pile types"], ["Bored"], ["Driven"], ["Screwed"]]
LOADS = [["Load", "kN", "Remark"], ["Dead", 90, "roof"], ["Live", 40, "office"], ["Wind", 9, "gust"]]


@pytest.mark.parametrize("gap", [0, 1, 3])
@pytest.mark.parametrize("neighbour", [[[]] * 4, LIST, LOADS, [row[:2] for row in LOADS]])
@pytest.mark.parametrize(("table", "layer"), [(LAYERS, ", Clay"), (NUMBERED, ", Layer 3"), (NAMELESS, "")])
def test_a_table_of_soils_takes_no_words_from_its_neighbour(tmp_path, table, layer, neighbour, gap):
    if table is NAMELESS and not gap:
        gap = 1  # Without a gap, the two would be one table.
    rows = [[*left, *[None] * gap, *own] for left, own in zip(neighbour, table, strict=True)]
    book = read_book(write_book(tmp_path / "soils.xlsx", {"Model": rows}))
    phi = Area.cell("Model", 4, len(rows[0]))
    assert [labels_of(book, cell) for cell in (phi, phi.part(0, -1))] == [[f"phi{layer}"], [f"c{layer}"]]
    assert unit_of(book, phi.part(0, -1)) == "kPa"


def label_in(folder, rows, address):
    book = read_book(write_book(folder / "labels.xlsx", {"Model": rows}))
    return label_of(book, book.find(address, "Model"))


DEPTHS = [["z", "E"], [1, 40], [2, 40], [3, 50]]


@pytest.mark.parametrize(
    "beside",
    [
        [["Notes"], ["Moduli are drained"], ["Depths are below the crest"], ["See the report"]],
        [[None], [None], ["Type a modulus for"], [None]],
        [["Height", 9], ["Width", 6], ["Slope", 2], ["Weight", 18]],
        [["Height", "H", 9], [None] * 3, ["Width", "B", 6], [None] * 3],
    ],
)
def test_a_table_takes_no_words_from_a_block_that_touches_it(tmp_path, beside):
    rows = [[*left, *own] for left, own in zip(beside, DEPTHS, strict=True)]
    addresses = [Area.cell("Model", 3, len(rows[0]) - back).address for back in (1, 0)]
    assert [label_in(tmp_path, rows, address) for address in addresses] == ["z", "E"]


@pytest.mark.parametrize(
    ("rows", "address", "label"),
    [
        ([["Bars", 25, "mm dia at", 110]], "D1", ""),
        ([["Area", 0.69, "m2", 10, "%"]], "D1", ""),
        ([["Spans", 5, "in the town", None, 2]], "E1", ""),
        (
            [["Looking at the built-up area and at the width of the river in flood, it is proposed to have", 5]],
            "B1",
            "",
        ),
        ([["Time"], ["<0"], [0], [2]], "A4", ""),
        ([["Moment"], [], [], [6]], "A4", ""),
        ([["Size", 7.2, "M x", 3.6]], "D1", ""),
        ([[None, "0.5 b d fcd"], ["=", 300]], "B2", ""),
        ([["Soil", "LL", "PI"], ["clay", 50, 25], ["silt", 20, "NP"], ["peat", 90, 40]], "C4", ""),
        ([["Load", "Strain"], [], [], [8, 10]], "B4", "Strain"),
        ([["Tin", 300, "C", None, "Area", "Flow"], ["Tout", None, None, None, 1.4, 2]], "E2", "Area"),
        ([["Diameter (d)", 2]], "B1", "Diameter (d)"),
        ([["ID", "North inlet"], ["Q", 11]], "B2", "Q"),
        ([[None, "US", None, "SI"], ["E =", 29, "ksi", 200]], "B2", "E"),
        ([["z", "c", "phi"], [1, 5, 30], [2, 6, 31], [None, "Mean =", 30.5]], "C4", "Mean"),
        ([["Slice", "mat", "phi"], [1, 1, 30], [2, 1, 30], [3, 2, 25], [4, 2, 25]], "C2", "phi, Slice 1"),
        ([["Pipe", "L", "K", "e"], ["bend", 1], ["main", 5, None, 0.2]], "D3", "e, main"),
        ([["z", "qc"], ["metros", "MPa"], [1, 4]], "A3", "z (metros)"),
    ],
)
def test_a_doubtful_text_is_no_label(tmp_path, rows, address, label):
    assert label_in(tmp_path, rows, address) == label
