"""The command line: thin commands over the Python interface, which each imports only when it runs."""

import atexit
import gc

import click

from geordb_xl.cli import addin, design, external, investigating, monitoring, workbook
from geordb_xl.cli.output import FriendlyGroup
from geordb_xl.core.version import __version__


@click.group(cls=FriendlyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="geordb-xl")
def main() -> None:
    """Reliability-based design from an Excel workbook.

    \b
    To try it:
      geordb new wall.xlsx --example retaining_wall
      geordb run wall.xlsx
    """
    atexit.register(gc.freeze)  # Collecting garbage on the way out would take a tenth of a second.


for command in (
    workbook.new,
    workbook.check,
    workbook.calc,
    design.run,
    design.update,
    design.explain,
    design.system,
    monitoring.monitor,
    investigating.investigate,
    external.export,
    external.import_responses,
    addin.addin,
):
    main.add_command(command)
