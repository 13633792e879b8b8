"""Reliability-based geotechnical design from Excel workbooks.

The names listed here are the public interface. Everything inside the subpackages may change.
"""

from typing import TYPE_CHECKING, Any

from geordb_xl.core.errors import Cancelled, Fault, InputError
from geordb_xl.core.study import (
    Correlation,
    DesignParameter,
    FailureMode,
    Instrument,
    Observation,
    Output,
    RandomField,
    Settings,
    Study,
    Variable,
)
from geordb_xl.core.version import __version__

if TYPE_CHECKING:
    from geordb_xl.commands import (
        Design,
        DesignResult,
        Estimate,
        Result,
        calc,
        check,
        explain,
        export,
        import_responses,
        investigate,
        load_model,
        monitor,
        new,
        run,
        system,
        update,
    )

__all__ = [
    "Cancelled",
    "Correlation",
    "Design",
    "DesignParameter",
    "DesignResult",
    "Estimate",
    "FailureMode",
    "Fault",
    "InputError",
    "Instrument",
    "Observation",
    "Output",
    "RandomField",
    "Result",
    "Settings",
    "Study",
    "Variable",
    "__version__",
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


def __getattr__(name: str) -> Any:
    """Import the commands on first use, so that `geordb --help` need not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'geordb_xl' has no attribute '{name}'")
    from geordb_xl import commands

    return getattr(commands, name)


def __dir__() -> list[str]:
    return __all__
