"""The expressions inside a cell's formula, for the rules that look at how it is built."""

from geordb_xl.workbook import Area, Book
from geordb_xl.workbook.syntax import Call, Chain, Expression, walk


def formula_parts(book: Book, cell: Area) -> list[Expression]:
    """The cell's formula, and then each expression inside it."""
    expression = formula.expression if (formula := book.at(cell).formula) else None
    return list(walk(expression)) if isinstance(expression, Call | Chain) else []
