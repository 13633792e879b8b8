"""geordb monitor."""

import math
from typing import Any

import click

import geordb_xl as gx
from geordb_xl.cli import options
from geordb_xl.cli.output import perform
from geordb_xl.core.errors import refusal


@click.command()
@options.book
@click.option(
    "--method",
    type=click.Choice(["bus", "shortcut"], case_sensitive=False),
    help="bus (default): one direct run. shortcut: for a small Pf, or readings with no error.",
)
@click.option("--samples", type=options.Count(), help="In all (bus), or per level (shortcut).")
@options.seed
@click.option("--observed", metavar="NAME=VALUE", multiple=True, help="A reading that was taken, or NAME=never.")
@options.design
@click.option("--repeats", type=options.Count(), help="Sample by rejection, this many times over (bus).")
@options.engine
@options.workers
@options.results
def monitor(book: str, observed: tuple[str, ...], **flags: Any) -> None:
    """Find Pf for each reading, and rank the instruments."""
    readings: dict[str, list[float]] = {}
    for text in observed:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name:
            raise refusal("--observed", f"'{text}' gives no name and value.", "Write it as head=3.2.")
        never = value.casefold() == "never"
        readings.setdefault(name, []).append(math.inf if never else options.number("--observed", value))
    perform(gx.monitor, book, observed=readings, **flags)
