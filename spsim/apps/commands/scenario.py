"""`spsim.Scenario`: a scenario's folder held in memory, made from DataFrames and shown as DataFrames.

It keeps nothing but the folder's files, and every command reads those with the one reader. So it is checked
as a folder is, and gives the results of the folder that it saves.
"""

from collections.abc import Container, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, Self

import pandas as pd

from spsim.apps.commands.scenario_draft import ALL_TABLES, Draft
from spsim.errors import InputError
from spsim.files.tables.conversion import frame_of
from spsim.files.tables.table import Table
from spsim.results.display import Glance, Shown
from spsim.scenario.folder import (
    PRICE_HISTORY,
    SETTINGS_FILE,
    Folder,
    PathLike,
    Place,
    ScenarioLike,
    is_file,
    locate,
    read_bytes,
)
from spsim.scenario.memory import InMemory, MemoryPath
from spsim.scenario.reading import open_table
from spsim.scenario.settings import FORMAT, Settings, read_settings
from spsim.scenario.writing import write_scenario
from spsim.text import clock, count, listed, valid_unicode

GivenTable = pd.DataFrame | PathLike | None


def _table_property(name: str) -> property:
    return property(lambda scenario: scenario._lend(name), doc=f"The table `{name}`, or None.")


class Scenario(InMemory, Shown):
    """A market made from DataFrames, which every function accepts in place of a scenario folder.

    It is checked when it is made, with the messages that its folder would get. In those, a table's first
    row is row 2, below the header. It never changes: `replace` makes another.

    Parameters
    ----------
    consumers, system, plants, loads, bids, lines, price_history : DataFrame or path, optional
        The tables, with the columns of the files of those names. A named index counts as a column. The
        first two are required, and so is `plants` unless `system` gives published prices.
    products : list of dict
        The blocks of hours, as `[[products]]` gives them.
    name : str
        What results and messages call it, as they call a folder by its name.
    description : str, optional
        Printed with the results.
    allow_code : bool
        Whether to read the Python files that it names. Running it needs that leave again.
    **settings
        Any setting of `scenario.toml` by its bare name, such as `rules="brazil"`.

    Attributes
    ----------
    consumers, system, plants, loads, bids, lines, price_history : DataFrame or None
        Its tables as spsim reads them: under the English names of the columns, with floats and local times.
        To change one, give the changed table to `replace`. Until then, a scenario whose table was changed in
        place is refused.
    products : list of dict
        Its blocks of hours.
    settings : dict
        Every setting in force, laid out as in `scenario.toml`.
    name : str
        Its name.
    notes : list of str
        What was assumed in reading it, and the limits of its rules.

    Examples
    --------
    >>> import pandas as pd
    >>> import spsim
    >>> market = spsim.Scenario(
    ...     consumers=pd.DataFrame({"consumer": ["Mill"], "max_volume": [10], "linear_cost": [300]}),
    ...     system=pd.DataFrame({"time": pd.date_range("2025-10-06", periods=24, freq="h"), "load": 900}),
    ...     plants=pd.DataFrame({"plant": ["Gas"], "cost": [700], "capacity": [1000]}),
    ...     products=[{"start_hour": 18, "hours": 4}],
    ... )
    >>> spsim.run(market).summary["payments"]
    28000.0
    """

    consumers = _table_property("consumers")
    system = _table_property("system")
    plants = _table_property("plants")
    loads = _table_property("loads")
    bids = _table_property("bids")
    lines = _table_property("lines")
    price_history = _table_property(PRICE_HISTORY)

    _name: str
    _files: dict[str, bytes]
    _allow_code: bool
    _notes: list[str]
    _figures: dict[str, str]
    _lent: dict[str, tuple[Any, Any]]
    """Each part that the user has asked for, with a copy that shows whether it has been changed since."""

    def __init__(
        self,
        *,
        consumers: GivenTable = None,
        system: GivenTable = None,
        plants: GivenTable = None,
        loads: GivenTable = None,
        bids: GivenTable = None,
        lines: GivenTable = None,
        price_history: GivenTable = None,
        products: list[Mapping[str, Any]] | None = None,
        name: str = "market",
        description: str | None = None,
        allow_code: bool = False,
        **settings: Any,
    ) -> None:
        parts = {
            "consumers": consumers,
            "system": system,
            "plants": plants,
            "loads": loads,
            "bids": bids,
            "lines": lines,
            PRICE_HISTORY: price_history,
            "products": products,
            "description": description,
        }
        empty = {SETTINGS_FILE: f"format = {FORMAT}\n".encode()}
        self._make(name, empty, parts | settings, allow_code)

    @classmethod
    def read(cls, scenario: ScenarioLike, *, allow_code: bool = False, **changes: Any) -> Self:
        """Return a folder's scenario, in memory. Later changes to the folder do not reach it.

        Parameters
        ----------
        scenario : str or path
            A scenario folder, a results folder, or the name of a bundled scenario.
        allow_code : bool
            Whether to read the Python files that it names.
        **changes
            Whatever `replace` takes, such as the `decimal` mark that its tables need.

        Examples
        --------
        >>> import spsim
        >>> spsim.Scenario.read("demo").consumers["consumer"].tolist()[:2]
        ['Aluminium', 'Steel']
        """
        place = locate(scenario)
        folder = Folder(place)
        files = {SETTINGS_FILE: read_bytes(place / SETTINGS_FILE), **folder.files_for_advice(notes=[])}
        # Files that are merely named like a table come too, so that results still say that they are not used.
        paths = filter(is_file, folder.unread_tables())
        files |= {path.name: read_bytes(path) for path in paths}
        name = changes.pop("name", valid_unicode(place.resolve().name))
        made = cls.__new__(cls)
        made._make(name, files, changes, allow_code, home=place)
        return made

    def replace(self, **changes: Any) -> Self:
        """Return a scenario like this one, with some of its tables or settings replaced.

        Parameters
        ----------
        **changes
            Anything that `Scenario` takes. None removes a table, or returns a setting to its default.

        Examples
        --------
        >>> import spsim
        >>> demo = spsim.Scenario.read("demo")
        >>> dearer = demo.replace(consumers=demo.consumers.assign(linear_cost=600), payment="uniform")
        >>> dearer.settings["market"]["payment"], demo.settings["market"]["payment"]
        ('uniform', 'pay_as_bid')
        """
        self._refuse_changes_in_place(except_in=changes)
        # A part that was changed in place and is given back here was meant for the new scenario alone.
        for part, (lent, original) in list(self._lent.items()):
            if changes.get(part) is lent and _has_changed(lent, original):
                del self._lent[part]
        name = changes.pop("name", self._name)
        allow_code = changes.pop("allow_code", self._allow_code)
        made = type(self).__new__(type(self))
        made._make(name, self._files, changes, allow_code)
        return made

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Return a folder after writing the scenario in it. Tables that came as DataFrames become CSV.

        Parameters
        ----------
        folder : str or path
            Where to save. If saving fails, the folder keeps what it held.
        overwrite : bool
            Replace a scenario that the folder holds, with all its tables.

        Examples
        --------
        >>> import spsim
        >>> spsim.Scenario.read("demo").replace(rules="brazil").save("my-market").name
        'my-market'
        """
        self._refuse_changes_in_place()
        write_scenario(Path(folder), self._files, overwrite=overwrite)
        return Path(folder)

    def as_folder(self) -> MemoryPath:
        """Return its files, in the form in which spsim's own reader takes them."""
        self._refuse_changes_in_place()
        return MemoryPath.folder(self._name, self._files)

    @property
    def name(self) -> str:
        return self._name

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    @property
    def products(self) -> Any:
        return self._lend("products")

    @property
    def settings(self) -> Any:
        return self._lend("settings")

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a Scenario never changes; make another with .replace({name}=...)")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        self._refuse_changes_in_place()
        return vars(self) | {"_lent": {}}

    def _make(
        self,
        name: str,
        files: Mapping[str, bytes],
        changes: Mapping[str, Any],
        allow_code: bool,
        home: Place | None = None,
    ) -> None:
        """Change a folder's files, and keep them if the reader accepts them. `home` is where they came from."""
        draft = Draft(name, files)
        inputs = draft.change_and_check(changes, allow_code, home)
        self._name = name
        self._files = draft.files
        self._allow_code = allow_code
        self._notes = inputs.notes
        self._lent = {}
        rules = inputs.settings.market
        times = inputs.system.times
        volume = sum(consumer.max_volume for consumer in inputs.consumers)
        self._figures = {
            "Bidders": f"{len(inputs.consumers):,}, with {volume:,.0f} MW",
            "Zones": listed(inputs.system.zones),
            "Data": f"{count(inputs.weeks, 'week')}, from {clock(times[0])} to {clock(times[-1])}",
            "Rules": f"{rules.rules}: {rules.clearing}, {rules.payment}",
        }

    def _lend(self, part: str) -> Any:
        if part not in self._lent:
            value = self._read_part(part)
            self._lent[part] = value, deepcopy(value)
        return self._lent[part][0]

    def _read_part(self, part: str) -> Any:
        folder = Folder(MemoryPath.folder(self._name, self._files))
        if part in ALL_TABLES:
            table = table_in(folder, part)
            return None if table is None else frame_of(table)
        in_force = settings_in(folder).as_dict()
        return in_force["products"] if part == "products" else in_force

    def _refuse_changes_in_place(self, except_in: Container[str] = ()) -> None:
        for part, (lent, original) in self._lent.items():
            if part not in except_in and _has_changed(lent, original):
                example = "weeks=4" if part == "settings" else f"{part}=scenario.{part}"
                if part == "settings":  # No call can give these back, so they are put right here.
                    del self._lent[part]
                raise InputError(
                    f"{self._name}: .{part} was changed in place, but a Scenario never changes; make another, "
                    f"as in scenario.replace({example}), or work on a copy"
                )

    def _glance(self) -> Glance:
        stems = {name.partition(".")[0].lower() for name in self._files}
        tables = listed([name for name in ALL_TABLES if name in stems])
        return Glance(
            title=f"Scenario {self._name}",
            figures=self._figures | {"Tables": tables},
            table=self._read_part("consumers"),
            notes=self._notes,
        )


def _has_changed(lent: Any, original: Any) -> bool:
    if isinstance(lent, pd.DataFrame):
        return not lent.equals(original) or lent.index.names != original.index.names
    return bool(lent != original)


def settings_in(folder: Folder) -> Settings:
    return read_settings(*folder.settings(), overrides={})


def table_in(folder: Folder, name: str) -> Table | None:
    """Return a folder's table as the reader opens it, or None if it has none of that name."""
    return open_table(folder, name, settings_in(folder)) if folder.has(name) else None
