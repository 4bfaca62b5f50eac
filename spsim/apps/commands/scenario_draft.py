"""Changing the files of a scenario that is held in memory: its tables, its settings and the code they name."""

import os
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from spsim.errors import InputError
from spsim.files.tables.conversion import csv_of
from spsim.files.tables.delimited import decode
from spsim.scenario.folder import FORMS, PRICE_HISTORY, SETTINGS_FILE, TABLES, Place, read_bytes
from spsim.scenario.memory import MemoryPath
from spsim.scenario.scenario import Scenario
from spsim.scenario.settings import Settings, read_settings, table_of
from spsim.simulation.strategy.files import Code
from spsim.simulation.strategy.loading import labelled
from spsim.validation import parse_toml, python_value, shown

ALL_TABLES = (*TABLES, PRICE_HISTORY)
_SECTIONS = ("market", "run", "tables")


class Draft:
    """A scenario's files, by name, on their way to a new `spsim.Scenario`."""

    def __init__(self, name: str, files: Mapping[str, bytes]) -> None:
        if not isinstance(name, str) or name in ("", "..") or PurePath(name).name != name:
            raise InputError(f"name = {shown(name)}: should be text that could name a folder")
        self._name = name
        self.files = dict(files)
        self._source = str(PurePath(name, SETTINGS_FILE))
        self._document = parse_toml(decode(files[SETTINGS_FILE], self._source), self._source)

    def change_and_check(self, changes: Mapping[str, Any], allow_code: bool, home: Place | None) -> Scenario:
        """Make the changes, and return what the reader makes of them.

        A Python file that is not yet among the files is sought in `home`, or else in the current folder.
        """
        overrides = {}
        document = deepcopy(self._document)
        for name, value in changes.items():
            if name in ALL_TABLES:
                self._set_table(name, value)
            elif name in ("products", "description"):
                document[name] = _as_toml_value(value)
            elif value is not None:
                overrides[name] = _as_toml_value(value)
            elif isinstance(section := document.get(table_of(name)), dict):
                section.pop(name, None)
        self._set_document(_as_toml_value(document))
        _refuse_objects(overrides)

        # The settings are laid over the files just as a command's own are.
        folder = replace(MemoryPath.folder(self._name, self.files), code_home=home or Path())
        inputs = Code(folder=folder, allowed=allow_code, files={}).read(overrides)
        self.files |= {name: data for name, data in inputs.files.items() if name.endswith(".py")}
        self._write_in(inputs.settings, overrides)
        return inputs

    def _set_table(self, name: str, table: object) -> None:
        forms = [name + form for form in FORMS]
        self.files = {file: data for file, data in self.files.items() if file.lower() not in forms}
        if isinstance(table, pd.DataFrame):
            self.files[f"{name}.csv"] = csv_of(table, str(PurePath(self._name, f"{name}.csv")))
        elif isinstance(table, str | os.PathLike):
            form = Path(table).suffix.lower()
            self.files[name + (form if form in FORMS else ".csv")] = read_bytes(Path(table))
        elif table is not None:
            raise InputError(
                f"{name} should be a DataFrame or the path of a table, not a {type(table).__name__}"
            )

    def _set_document(self, document: dict[str, Any]) -> None:
        if document == self._document:
            return  # The file keeps its comments.
        try:
            self.files[SETTINGS_FILE] = tomli_w.dumps(document).encode()
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self._source}: the products or the description cannot be saved: {error}"
            ) from None
        self._document = document

    def _write_in(self, settings: Settings, overrides: Mapping[str, Any]) -> None:
        """Write the value in force of each setting that the user has given, and leave the rest to the presets."""
        in_force = settings.as_dict()
        document = dict(self._document)
        for section in _SECTIONS:
            given = [*document.get(section, {}), *(name for name in overrides if table_of(name) == section)]
            if given:
                document[section] = {
                    name: in_force[section][name] for name in given if name in in_force[section]
                }
        self._set_document(document)
        # With very many settings a file is taken for a saved one, whose defaults differ. It then needs them all.
        if read_settings(tomli_w.dumps(document), self._source, {}).as_dict() != in_force:
            self._set_document(in_force)


def _refuse_objects(settings: Mapping[str, Any]) -> None:
    for name, label in labelled(settings).items():
        if label is not settings[name] and label != settings[name]:
            raise InputError(
                f"{name} is given as a Python object, which a Scenario cannot save; give it to the function "
                f"that runs the scenario, as in spsim.run(scenario, {name}=...)"
            )


def _as_toml_value(value: Any) -> Any:
    """Return a value in Python's own types. A DataFrame becomes its rows, and a blank entry is left out."""
    if isinstance(value, pd.DataFrame):
        value = [row.dropna().to_dict() for _, row in value.convert_dtypes().astype(object).iterrows()]
    if isinstance(value, np.ndarray | pd.Index):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _as_toml_value(entry) for name, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple | range):
        return [_as_toml_value(entry) for entry in value]
    if isinstance(value, datetime) and value is not pd.NaT and value.time() == time():
        return value.date()
    return python_value(value)
