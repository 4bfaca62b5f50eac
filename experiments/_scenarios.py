"""Writing a generated scenario."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

EVENING_BLOCK = "format = 1\n\n[[products]]\nstart_hour = 18\nhours = 4\n"


def write_scenario(folder: Path, settings: str, tables: Mapping[str, pd.DataFrame]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "scenario.toml").write_text(settings, newline="\n")
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
    return folder
