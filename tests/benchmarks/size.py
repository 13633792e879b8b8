"""`size` on workbooks whose true optimum is known. Each run is the whole command, from reading to storing."""

import numpy as np

import geordb_xl as gx
from tests import sizing
from tests.benchmarks.measure import main, rounded, row, sentence, target

CASES = {
    "A cantilever's width and depth": sizing.CANTILEVER,
    "The same, with a pass-or-fail response": sizing.PASS_FAIL,
    "The same, with a stepped cost": sizing.STOCK_SIZES,
    "The wall: 6,191 designs": sizing.WALL_IN_CM,
    "A propped wall's named sections": sizing.PROPPED,
    "The same, with any depth": sizing.PROPPED_ANY_DEPTH,
    "Four members: 100 million designs": sizing.FOUR_MEMBERS,
    "A footing's width": sizing.FOOTING,
    "Two anchors in parallel": sizing.ANCHORS,
}
MOST_EVALUATIONS = {"The wall: 6,191 designs": 200_000, "Four members: 100 million designs": 1_000_000}


def optima(bench):
    seeds, wrong = bench.seeds(20), 0
    for number, (name, case) in enumerate(CASES.items()):
        book = case.book(bench.folder / f"{number}.xlsx")
        results = [gx.size(book, seed=seed, workers=1) for seed in seeds]
        meeting = [result.optimal for result in results if result.optimal and result.optimal.verdict == "meets"]
        designs = [tuple(design.parameters.values()) for design in meeting]
        pf = np.array([case.pf(*design) for design in designs]) / case.target
        excess = np.array([case.cost(*design) for design in designs]) / case.least_cost() - 1
        good = int(np.sum((pf < 1) & (excess <= 0.01)))
        called_safe = [design for result in results for design in result.designs if design.verdict == "meets"]
        wrong += sum(case.pf(*design.parameters.values()) >= case.target for design in called_safe)
        evaluations = [result.evaluations for result in results]
        row(name, good, f"{excess.max():z.1%}", rounded(np.median(evaluations)))
        findings = sorted({one.code for result in results for one in result.findings})
        print(f"  Pf {pf.min():.2f} to {pf.max():.2f} of the target; findings: {findings}")
        yield target("  share that meet and cost within 1%", good / len(seeds), at_least=0.95)
        if name in MOST_EVALUATIONS:
            yield target("  most evaluations", max(evaluations), at_most=MOST_EVALUATIONS[name])
    sentence(f"In these {len(CASES) * len(seeds)} runs, {wrong} designs were wrongly said to meet the target.")


if __name__ == "__main__":
    main(optima)
