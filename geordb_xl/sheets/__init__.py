"""The Uncertainty sheet: reading it as a Study with its links to the model."""

from geordb_xl.sheets.reader import SheetStudy, read_study

__all__ = ["SheetStudy", "read_study"]
