"""One function for each command. The command line, the ribbon and Python programs all call these."""

from geordb_xl.commands.analyses import explain, system, update
from geordb_xl.commands.external import export, import_responses
from geordb_xl.commands.investigating import investigate
from geordb_xl.commands.monitoring import monitor
from geordb_xl.commands.result import Design, DesignResult, Result
from geordb_xl.commands.simulating import check, run
from geordb_xl.commands.workbooks import calc, load_model, new
from geordb_xl.core.estimate import Estimate

__all__ = [
    "Design",
    "DesignResult",
    "Estimate",
    "Result",
    "calc",
    "check",
    "explain",
    "export",
    "import_responses",
    "investigate",
    "load_model",
    "monitor",
    "new",
    "run",
    "system",
    "update",
]
