"""The one table reader behind every input. Private: import from `spsim` itself.

A file becomes a `Table` in three steps:

1. `delimited`, `workbook` or `frames` turns its bytes into rows of cells.
2. `finding` picks the header among those rows and gathers the columns below it, which `headers` and
   `names` match to the columns wanted.
3. `table` hands out each column as text, as `numbers` or as `times`.
"""
