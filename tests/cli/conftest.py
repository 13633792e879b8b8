import pytest
from click.testing import CliRunner

from geordb_xl.cli import main


@pytest.fixture
def geordb():
    """Run the command line in this process. A crash is raised, not turned into an exit status."""
    return lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
