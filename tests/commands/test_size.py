"""`size` on workbooks, and the commands that follow its stored run."""

import json
import shutil

import pytest
from click.testing import CliRunner

import geordb_xl as gx
from geordb_xl.cli import main
from tests import sizing
from tests.books import edit, footing, footing_tables

NO_STEP = {"C12": 1, "D12": 4, "E12": None}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    book = footing(tmp_path_factory.mktemp("sized"), NO_STEP | {"B22": 0.001})
    return book, gx.size(book)


@pytest.fixture
def book(stored, tmp_path):
    return shutil.copytree(stored[0].parent, tmp_path / "copy") / stored[0].name


@pytest.fixture
def chosen(stored):
    return stored[1].optimal.parameters


def test_four_parameters_with_100_million_designs_are_checked_sized_and_followed(tmp_path):
    case = sizing.FOUR_MEMBERS
    book = case.book(tmp_path / "members.xlsx")
    assert len(gx.check(book).data["designs"]) == 11
    with pytest.raises(gx.InputError, match=r"100,000,000 designs.*`geordb size`"):
        gx.run(book)
    result = gx.size(book, seed=1, precision=0.1)
    sizes = result.optimal.parameters.values()
    assert case.pf(*sizes) < case.target
    assert case.cost(*sizes) < 1.01 * case.least_cost()
    assert result.evaluations < 1_000_000
    assert gx.system(book).data["design"] == result.optimal.parameters


def test_a_range_with_no_step_is_for_size_alone(book):
    for command in (gx.run, lambda book: gx.export(book, book.with_name("samples.csv"))):
        with pytest.raises(gx.InputError, match=r"Uncertainty!E12: 'B' has a range but no Step.*`geordb size`"):
            command(book)
    assert [design["parameters"]["B"] for design in gx.check(book).data["designs"]] == [1, 2.5, 4]


def test_a_statistic_that_follows_a_continuous_parameter_is_refused(book):
    with pytest.raises(gx.InputError, match="changes with the design"):
        gx.size(edit(book, {"D4": "=9*Model!B3"}))


def test_without_a_target_nothing_can_be_sized(book):
    with pytest.raises(gx.InputError, match="no target"):
        gx.size(edit(book, {"A22": None, "B22": None}))


def test_the_command_gives_the_keys_of_run_and_repeats_with_its_seed(stored, book, tmp_path):
    outcome = CliRunner().invoke(main, ["size", str(book), "--seed", "1", "--json", "--no-report", "--strict"])
    data = json.loads(outcome.stdout)
    of_run = gx.run(footing(tmp_path)).data
    assert outcome.exit_code == 0
    assert data["designs"] == stored[1].data["designs"]
    assert (data.keys(), data["designs"][0].keys()) == (of_run.keys(), of_run["designs"][0].keys())


def test_strict_fails_if_nothing_meets(book):
    outcome = CliRunner().invoke(main, ["size", str(edit(book, {"D12": 1.5})), "--no-report", "--strict"])
    assert outcome.exit_code == 1
    assert "The safest that was found is B = 1.5" in " ".join(outcome.stdout.split())


def test_later_commands_take_the_chosen_design(stored, book, chosen):
    assert gx.explain(book).data["design"] == chosen
    assert gx.update(book).optimal.parameters == chosen
    by_form = gx.form(book).data["designs"]
    assert [design["parameters"] for design in by_form] == [design.parameters for design in stored[1].designs]


def test_form_calculates_a_design_that_the_run_lacks_and_explain_lists_those_that_it_has(book, chosen):
    assert [design["parameters"] for design in gx.form(book, design={"B": 3.456}).data["designs"]] == [{"B": 3.456}]
    with pytest.raises(gx.InputError, match=f"Name one of these: .*B = {chosen['B']}"):
        gx.explain(book, design={"B": 3.456})
    with pytest.raises(gx.InputError, match="Give B a number from 1 to 4"):
        gx.form(book, design={"B": 5})


def test_monitor_takes_the_chosen_design(tmp_path):
    instrument = [["Name", "Cell", "Error SD"], ["load", "=Model!B2", 10]]
    book = footing(tmp_path, NO_STEP, **footing_tables(), Monitoring=instrument)
    with pytest.raises(gx.InputError, match="`geordb size`"):
        gx.monitor(book)
    chosen = gx.size(book, precision=0.2).optimal.parameters
    assert gx.monitor(book, samples=2000).data["design"] == chosen


def test_the_calculation_report_tells_of_the_search_and_how_to_repeat_it(book):
    page = gx.report(book).files[0].read_text(encoding="utf-8")
    assert "geordb size footing.xlsx --precision 0.05 --budget" in page
    assert "Reliability index along each design parameter" in page
    assert "No parameter lies on a bound" in page


@pytest.mark.parametrize(
    ("change", "message"),
    [({"Model!B4": "=B1*B3/B2/1.1"}, "model has changed"), ({"D12": 5}, "designs have changed"), ({"C3": 90}, "size")],
)
def test_a_real_change_is_noticed(book, change, message):
    with pytest.raises(gx.InputError, match=message):
        gx.report(edit(book, change))


@pytest.mark.parametrize(("command", "change"), [(gx.update, {"C3": 105}), (gx.report, {"B22": 0.01})])
def test_after_new_statistics_or_a_new_target_no_design_is_called_the_cheapest_of_all(undrawn, book, command, change):
    summary = command(edit(book, change)).summary[0]
    assert "cheapest design found" not in summary
    assert "find it with `geordb size`" in summary


def test_with_no_cost_an_easier_target_or_scenario_names_the_leanest_design_and_not_the_safest(tmp_path):
    book = footing(tmp_path, NO_STEP | {"B22": 0.001, "A23": None, "B23": None})
    leanest = min(design.parameters["B"] for design in gx.size(book, precision=0.2).designs)
    for command, change in ((gx.report, {"B22": 0.01}), (gx.update, {"C3": 105})):
        assert f"The leanest that is shown to meet it is B = {leanest}." in command(edit(book, change)).summary[0]


@pytest.mark.parametrize("change", [{"G4": 300}, {"C3": 400}])
def test_a_scenario_beyond_the_samples_is_sent_to_size_and_not_to_run(book, change):
    with pytest.raises(gx.InputError, match="Simulate this scenario itself, with `geordb size`"):
        gx.update(edit(book, change))
