"""Our own evaluator for a workbook's VBA functions. docs/reference/functions.md says what it runs.

Each part imports only from those below it:

- `calls`: a formula's call of a VBA function, as a node of the graph.
- `usage`: the code and the cells that such a call depends on.
- `batches`: running the call on a batch of samples, and giving up on endless loops.
- `compiler/`: from syntax trees to instructions, and the refusals.
- `library/`: the functions and objects that code may use, such as Sqr, Mid, Range and WorksheetFunction.
- `runtime/`: the language's values, operators, variables and calls.
- `source/`: the project's modules, and the parser.
"""
