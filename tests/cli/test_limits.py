"""Studies beyond the limits are refused within a cap on memory and time."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.books import footing

UNDER_CAPS = """
import resource, sys
import geordb_xl as gx
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        print(gx.run(path, workers=1))
    except gx.InputError as error:
        print(error.faults[0])
"""
MANY_PARAMETERS = [["Name", "From", "To", "Step", "Cell"], *([f"p{n}", 1, 1000, 1, 0] for n in range(8))]
CASES = [
    ({"Design_parameters": MANY_PARAMETERS}, "limits are 100,000 designs"),
    ({"edits": {"E12": 1e-300}}, "more than 100,000 values"),
    ({"edits": {"B16": "Model!A:XFD"}}, "more than 200,000 cells"),
    ({"edits": {"B16": "Model!B4:B150000", "E12": 0.001}}, "5,000,000 for designs times modes"),
    ({"edits": {"B20": 1e15}}, "Samples cannot be"),
    ({"Settings": [["Setting", "Value"], ["Method", "gss"], ["Samples per level", 1e10]]}, "samples per level, not"),
]


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
def test_oversized_studies(tmp_path):
    paths = [footing(tmp_path, **case).rename(tmp_path / f"{at}.xlsx") for at, (case, _) in enumerate(CASES)]
    command, environment = [sys.executable, "-c", UNDER_CAPS, *paths], {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2], env=environment)
    assert done.returncode == 0, done.stderr
    assert [line for line, (_, words) in zip(done.stdout.splitlines(), CASES, strict=True) if words not in line] == []
