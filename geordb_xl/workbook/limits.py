"""The sizes beyond which a workbook is refused. All lie well above real use; docs/reference/functions.md lists them."""

UNPACKED_BYTES = 1_000_000_000  # All the XML that we read, once unzipped.
SMALL_PART_BYTES = 50_000_000  # A part of the zip file that is read whole, such as the list of sheets or a table.
FILLED_CELLS = 5_000_000
CELL_CHARACTERS = 32_767  # Excel's own limit.
FORMULA_CHARACTERS = 32_767  # Excel allows 8,192, but files add prefixes to what was typed.
NESTING = 100  # Brackets within brackets. Excel allows 64 functions.
RANGE_CELLS = 2_000_000  # One range or array, without the empty rows and columns beyond the used ones.
FORMULA_STEPS = 200_000  # One formula, with its names and LAMBDAs written out.
CASES = 1_000  # The different ranges that one formula may choose between, sample by sample.

# Beyond these, a sample's value is one that only Excel can find.
LAMBDA_DEPTH = 1_024  # The depth of a recursive LAMBDA. Excel allows no more.
LAMBDA_CALLS = 20_000  # The calls that a recursive LAMBDA makes of itself, for one sample.
VBA_STEPS = 2_000_000  # The steps in one VBA call: a few seconds' work. A short statement is one step.
VBA_DEPTH = 1_000  # The depth of nested procedure calls. VBA's own stack holds a few thousand.
VBA_NESTING = 100  # Arrays within arrays. Copying much deeper ones would use up Python's stack.
VBA_ELEMENTS = 2_000_000  # The elements of all the arrays and objects that one call holds at once.

VBA_CHARACTERS = 10_000_000  # All the source of a VBA project, beyond which it is refused.
