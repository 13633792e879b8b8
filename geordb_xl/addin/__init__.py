"""The Excel add-in: building and installing it, and what its buttons do. Its VBA and ribbon are in the macros folder.

- Getting it into Excel: `build`, `installation` and `places`, which says where its files go.
- One press of a button: `press` reads the `request`, and `actions` runs a command on a `snapshot` of the workbook.
- The buttons that are no command: `sheet_buttons` with `new_rows`, `accepting`, `selftest` and `manual`.
"""
