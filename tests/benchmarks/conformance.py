"""How many of the numbers in other people's workbooks we reproduce. Excel calculated and saved those workbooks."""

from collections import Counter

from tests.benchmarks.measure import main, row, sentence, target
from tests.formula.oracles import against_excel, against_libreoffice


def tally(folder, kind):
    """Print what is not matched, workbook by workbook. Returns the count of each verdict."""
    paths = sorted(folder.iterdir())
    total, causes = Counter(), Counter()
    for path in paths:
        results = list(against_excel(path))
        counts = Counter(verdict for _, verdict, _ in results)
        total += counts
        causes.update(ours.cause for _, verdict, ours in results if verdict == "refused")
        if counts["matched"] < len(results):
            print(f"{path.name}: {dict(counts)}")
    for cause, count in causes.most_common():
        print(f"{count:6} {cause}")
    row(f"{len(paths)} {kind}", total.total(), total["matched"], total["rounding"], total["refused"], total["wrong"])
    return total


def engineering(bench):
    total = tally(bench.public("workbooks/engineering"), "engineering calculations")
    yield target("  wrong numbers", total["wrong"], at_most=0)
    yield target("  refused numbers", total["refused"], at_most=0)


def functions(bench):
    total = tally(bench.public("workbooks/functions"), "tests of functions")
    yield target("  % matched", 100 * total["matched"] / total.total(), at_least=90)
    yield target("  % wrong", 100 * total["wrong"] / total.total(), at_most=0.5)


def changed_inputs(bench):
    paths = sorted(bench.public("workbooks/engineering").iterdir())
    changed = against_libreoffice(paths, bench.folder, 3, saved_by_excel=True)
    for name, (compared, different) in changed.items():
        print(f"{name}: {len(different)} of {compared} values differ", *different[:3], sep="\n    ")
    differing = sum(len(different) for _, different in changed.values())
    sentence(f"With their inputs changed at random, {differing} values differ from LibreOffice's.")
    yield target("  values that differ", differing, at_most=0)


if __name__ == "__main__":
    main(engineering, functions, changed_inputs)
