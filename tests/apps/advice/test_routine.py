"""A bidder's weeks: add the new files, mark what was called, and get the next sheet."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import spsim
from tests.support.markets import ROOT

TIMES = pd.date_range("2025-06-01", "2025-10-15 23:00", freq="h")
SITES = {"Big": 40, "North": 9, "South": 8}
"""Each site's steady MW."""
CONSUMERS = """consumer,max_volume,linear_cost,aggregator
Big,20,300,
North,4,200,Pool
South,4,350,Pool
"""
OCTOBER = """to = 2025-09-30

[[products]]
start_hour = 15
hours = 6
from = 2025-10-01
"""
MARGINAL_COST = 900
SPOT = 400


class World:
    """The operator, which calls on three days of each week, and the sites, which cut all that is asked."""

    def __init__(self):
        self.load = pd.DataFrame(SITES, index=TIMES, dtype=float)
        self.owed = {"Big": 0.0, "Pool": 0.0}

    def download(self, thursday):
        """Save the files, up to the day before, over last week's. The meters name no unit."""
        times = TIMES[pd.Timestamp(thursday) > TIMES]
        pd.DataFrame({"time": times, "marginal_cost": MARGINAL_COST}).to_csv("cmo.csv", index=False)
        pd.DataFrame({"time": times, "spot_price": SPOT}).to_csv("pld.csv", index=False)
        for site in SITES:
            kw = 1000 * self.load.loc[times, site].to_numpy()
            pd.DataFrame({"time": times, "load": kw}).to_csv(f"{site}.csv", index=False)

    def outcome(self, bid):
        day = pd.Timestamp(bid["date"])
        if day.day_name() not in ("Monday", "Wednesday", "Friday"):
            return "withdrawn" if day.day_name() == "Tuesday" else "not_called"
        hours = range(15, 21) if day.month == 10 else range(18, 22)
        assert (bid["start_hour"], bid["hours"]) == (hours[0], len(hours))
        sites = ["Big"] if bid["consumer"] == "Big" else ["North", "South"]
        self.load.loc[day + pd.to_timedelta(hours, "h"), sites] -= bid["volume"] / len(sites)
        if day < pd.Timestamp("2025-10-09"):
            self.owed[bid["consumer"]] += len(hours) * bid["volume"] * max(bid["price"], SPOT)
        return "called"

    def mark_csv(self):
        sheet = pd.read_csv("week/bids.csv")
        sheet["outcome"] = [self.outcome(bid) for bid in sheet.to_dict("records")]
        sheet.to_csv("week/bids.csv", index=False)
        return "week/bids.csv"

    def mark_workbook(self):
        book = openpyxl.load_workbook("week/results.xlsx")
        header, *rows = book["bids"].iter_rows()
        portuguese = {"called": "Acionada", "not_called": "Não acionada", "withdrawn": "Retirada"}
        for row in rows:
            cells = {name.value: cell for name, cell in zip(header, row)}
            cells["outcome"].value = portuguese[self.outcome({name: cells[name].value for name in cells})]
        book.save("week/results.xlsx")
        return "week/results.xlsx"


@pytest.mark.slow
def test_four_weeks_of_a_pool_and_a_large_site_across_a_change_of_hours(cli):
    def run(*arguments):
        done = cli(*arguments)
        assert done.code == 0, done.err
        return done

    world = World()
    thursday = date(2025, 9, 11)
    world.download(thursday)
    Path("sites.csv").write_text(CONSUMERS)
    meters = [flag for site in SITES for flag in ("--meter", f"{site}.csv")]
    prices = ["--marginal-cost", "cmo.csv", "--spot", "pld.csv"]
    how_to_read = ["--meter-unit", "kW", "--meter-stamps", "start"]
    run("import", "book", *prices, "--consumers", "sites.csv", *meters, *how_to_read)
    with Path("book/scenario.toml").open("a") as settings:
        settings.write(OCTOBER)
    run("advise", "book", "--out", "week")

    for mark in [world.mark_csv, world.mark_workbook] * 2:
        marked = mark()
        thursday += timedelta(weeks=1)
        world.download(thursday)
        run("import", "book", "--bids", marked)
        advice = run("advise", "book", "--out", "week", "--overwrite", "--json").json()
        assert advice["week"] == str(thursday + timedelta(days=2))
        # Its own cuts never make it offer less.
        assert [
            (bid["consumer"], bid["volume"]) for bid in sorted(advice["bids"], key=lambda b: b["consumer"])
        ] == ([("Big", 20)] * 6 + [("Pool", 8)] * 6)
        assert not [note for note in advice["warnings"] if "outcome" in note or "not counted" in note]

    for bidder, owed in world.owed.items():
        statement = spsim.settle("book", bidder, end="2025-10-08")
        assert (statement.revenue, statement.failures) == (pytest.approx(owed), 0)
        assert statement.days["outcome"].value_counts()["called"] == 11
    with pytest.raises(spsim.InputError, match="2025-10-10 was called, but the meter lacks readings"):
        spsim.settle("book", "Big")


@pytest.fixture
def factory(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs/tutorials/sample", tmp_path / "files"))
    files = {"marginal_cost": "cmo.csv", "spot": "pld.csv", "meters": "meter.csv"}
    spsim.import_scenario("factory", **files, consumer="Factory", max_volume=10, cost=450, start="2025-10-01")
    return Path("factory")


def test_marks_are_added_later_and_never_lost(factory):
    def imported(sheet):
        sheet.to_csv("sheet.csv", index=False)
        record = spsim.import_scenario(factory, bids="sheet.csv")
        return " ".join(record.notes + record.left_out), pd.read_csv(factory / "bids.csv")

    sheet = pd.read_csv("marked.csv")
    said, _ = imported(sheet)
    assert "no outcome is marked for 'Factory' on 2025-10-16" in said
    said, bids = imported(sheet.assign(price=650, outcome=[np.nan] * 4 + ["called", np.nan]))
    assert bids["price"].tolist() == [700] * 4 + [650] * 2
    assert bids["outcome"].tolist()[:5] == ["not_called", "called", "called", "withdrawn", "called"]
    assert "bids.csv has other bids that do: 'Factory' on 2025-10-11" in said
    with pytest.raises(spsim.InputError, match="there is nothing to add"):
        spsim.import_scenario(factory)

    for change, cause in [({"volume": 11}, "on 2025-10-11, volume 11"), ({"outcome": "?"}, "of 2025-10-11")]:
        with pytest.raises(spsim.InputError, match=cause):
            imported(sheet.assign(**change))
    assert pd.read_csv(factory / "bids.csv").equals(bids)


@pytest.mark.parametrize("lang", ["en", "pt"])
def test_the_workbook_offers_the_outcomes_that_an_import_reads(factory, lang):
    spsim.advise(factory, "Factory", out="week", lang=lang)
    book = openpyxl.load_workbook("week/results.xlsx")
    [choice] = book["bids"].data_validations.dataValidation
    for (cell,), word in zip(book["bids"][str(choice.sqref)], 2 * choice.formula1.strip('"').split(",")):
        cell.value = word
    book.save("week/results.xlsx")
    spsim.import_scenario(factory, bids="week/results.xlsx")
    assert pd.read_csv(factory / "bids.csv")["outcome"].tolist() == 2 * ["called", "not_called", "withdrawn"]


def test_a_copied_reading_pays_nothing_until_the_true_one_comes(factory):
    meter = pd.read_csv("meter.csv", sep=";")
    meter[(meter["Data"] != "13/10/2025") | (meter["Hora"] != 20)].to_csv("gap.csv", sep=";", index=False)
    files = {"marginal_cost": "cmo.csv", "spot": "pld.csv", "meters": "gap.csv", "bids": "marked.csv"}
    spsim.import_scenario("gap", **files, consumer="Factory", max_volume=10, cost=450, start="2025-10-01")
    with pytest.raises(spsim.InputError, match=r"2025-10-13 was called, .* copied from another day"):
        spsim.settle("gap", "Factory")
    spsim.import_scenario("gap", meters="meter-with-cuts.csv")
    assert spsim.settle("gap", "Factory").days["failed_hours"].tolist() == [0, 0, 1, 0]


def test_a_choice_for_ambiguous_tables_is_remembered(factory):
    def sheet(day):
        Path("sheet.csv").write_text(f"date;consumer;price;volume;outcome\n{day};Factory;700;10;retirada\n")
        return "sheet.csv"

    with pytest.raises(spsim.InputError, match="ambiguous"):
        spsim.import_scenario(factory, bids=sheet("06/10/2025"))
    spsim.import_scenario(factory, bids=sheet("06/10/2025"), date_order="day_first")
    sheet("07/10/2025")
    spsim.import_scenario(factory)
    assert pd.read_csv(factory / "bids.csv")["date"].tolist() == ["2025-10-06", "2025-10-07"]
