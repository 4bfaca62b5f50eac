"""Scenario folders made from publishers' files and consumers' meters.

An import has three steps, which `importing.import_scenario` takes in order:

1. Read. One module reads each kind of file (`plant_files`, `load`, `spot`, `meters`, `consumers`, `network`)
   into plants or readings. All of them open files through `sources.Sources`.
2. Choose the days, and turn readings into one value an hour (`hourly`, `consumer_load`).
3. Write the scenario's tables (`scenario_files`) and the `record` of what was done.

A scenario of published prices takes the same steps in `published`. It may add ONS's `offers`, and may update
the folder of an `earlier_import`.

Private: import from `spsim` itself.
"""
