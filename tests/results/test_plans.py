"""Unfinished work is still recognised after spsim gains a setting, unless that setting is used."""

from pydantic import Field, model_validator

from spsim.market.rules import Rules
from spsim.results.plans import planned_settings
from spsim.scenario.settings import Settings


class LaterRules(Rules):
    fine: float = 0.0

    @model_validator(mode="before")
    @classmethod
    def _fine_in_the_preset(cls, table):
        return {"fine": 0.2} | table if table.get("rules") == "brazil" else table


class LaterSettings(Settings):
    market: LaterRules = Field(default_factory=LaterRules)


def plan(kind, **market):
    document = {"format": 1, "products": [{"start_hour": 19, "hours": 1}], "market": market}
    return planned_settings(kind.model_validate(document))


def test_a_later_setting_at_its_default_changes_no_plan():
    assert plan(LaterSettings) == plan(LaterSettings, fine=0.0) == plan(Settings)
    assert plan(LaterSettings, rules="brazil") == plan(Settings, rules="brazil")


def test_a_later_setting_that_is_used_changes_the_plan():
    assert plan(LaterSettings, fine=0.2) != plan(LaterSettings, fine=0.3) != plan(LaterSettings)
    assert plan(LaterSettings, rules="brazil", fine=0.0) != plan(LaterSettings, rules="brazil")
