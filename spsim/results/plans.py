"""What unfinished work is recognised by, so that it can be resumed after spsim has gained settings.

A journal's plan holds a digest of the settings' text. If that text named every setting, each new one would
change it and strand all unfinished work. So it names the settings of the first release, in their order
then, and a later setting only where it is not at its default.
"""

import hashlib
from typing import Any

import tomli_w

from spsim.scenario.folder import SETTINGS_FILE
from spsim.scenario.presets import with_first_behaviour
from spsim.scenario.scenario import Scenario
from spsim.scenario.settings import Settings

PLAN_VERSION = "0.1.0"
"""The oldest spsim whose finished weeks and runs can be built on. Raising it refuses all older ones."""

# These lists are part of the stored format. A new setting is never added to them.
_FIRST_SETTINGS = {
    "document": "format description market products run tables",
    "market": """
        rules clearing payment deficit_cost price_tick volume_step min_volume confirmation outage_rate
        forecast_error delivery_noise margin margin_rule shifting_hours delivery_test test_after_deduction
        suspension_failures suspension_months failure_unit spot_floor spot_cap spot_daily_cap holidays
        holiday_products baseline baseline_skips baseline_lag baseline_months baseline_saturday_months
        baseline_min_days baseline_min_saturdays baseline_high baseline_of baseline_lookback adjustment
        adjustment_start adjustment_hours adjustment_cap
    """,
    "products": "start_hour hours days zone",
    "run": """
        weeks update inertia rounds search patience max_rounds seed strategy strategies information ties
        solver backend time_limit tolerance relative_tolerance mixed_tolerance
    """,
    "tables": "decimal date_order first_hour encoding sheet timezone",
}


def scenario_digests(scenario: Scenario) -> dict[str, str]:
    """Return the SHA-256 of each of a scenario's tables, and of its settings."""
    settings_text = tomli_w.dumps(planned_settings(scenario.settings))
    files = scenario.files | {SETTINGS_FILE: settings_text.encode()}
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def planned_settings(settings: Settings) -> dict[str, Any]:
    """Return the first release's settings, and under `later` any others that are not at their defaults."""
    in_force = settings.model_dump(exclude_none=True)
    planned = _first_settings(in_force, "document")
    for table in ("market", "run", "tables"):
        planned[table] = _first_settings(in_force[table], table)
    planned["products"] = [_first_settings(product, "products") for product in in_force["products"]]

    # A default may depend on a preset, so the defaults are those that the first settings implied then.
    try:
        implied = type(settings).model_validate(with_first_behaviour(planned)).model_dump(exclude_none=True)
    except ValueError:  # They make sense only together with a later setting.
        implied = {}
    later = _differences(in_force, implied)
    return planned | {"later": later} if later else planned


def _first_settings(values: dict[str, Any], table: str) -> dict[str, Any]:
    return {name: values[name] for name in _FIRST_SETTINGS[table].split() if name in values}


def _differences(values: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    differences = {}
    for name, value in sorted(values.items()):
        default = defaults.get(name)
        if value == default:
            continue
        is_table = isinstance(value, dict) and isinstance(default, dict)
        differences[name] = _differences(value, default) if is_table else value  # type: ignore[arg-type]
    return differences
