"""Meter files: which column is read, history, running totals, replaced meters and changes of the clocks."""

from datetime import datetime, timedelta

import pandas as pd
import pytest

import spsim
from tests.support.imports import SATURDAY, stamps, table, use, write

HOUR = timedelta(hours=1)


def meter(times, value=use, header="time,MW", name="1.csv"):
    return write(name, header, *(f"{time},{value(time)}" for time in times))


def imported(meters, **options):
    return spsim.import_scenario("out", meters=meters, **{"meter_stamps": "start", **options})


def loads():
    rows = table("loads")
    return dict(zip(pd.to_datetime(rows["time"]), rows["load"]))


def test_the_baseline_comes_from_the_meters_history(cli):
    """July's baseline is 54 MW and its load 50, so 4 MW x 4 h x R$ 600 x 6 days are paid."""
    hours = pd.date_range("2025-04-01", "2025-07-11 23:00", freq="h")
    write("system.csv", "time,load,spot_price", *(f"{time},1500,200" for time in hours[-168:]))
    record = imported(
        {"Mill": meter(hours, lambda time: 54 if time.month < 6 else 50)},
        plants=write("plants.csv", "plant,cost,capacity", "Base,30,1000", "Peak,900,1000"),
        load="system.csv",
        spot="system.csv",
        consumers=write("consumers.csv", "consumer,max_volume,linear_cost", "Mill,10,999"),
    )
    bids = write("bids.csv", "consumer,price,volume", "Mill,600,10")
    done = cli("clear", "out", "--bids", bids, "--set", "baseline=ccee", "--json")
    assert '"payments": 57600' in done.out
    assert "2,280 hours before the imported days, from 2025-04-01 00:00 on" in " ".join(record.notes)
    assert record.left_out == []


def test_faults_in_the_history_are_mended_or_reported_but_never_refused():
    times = stamps(14)
    long_gap = times[72:130]
    given = [time for time in times if time != times[53] and time not in long_gap]
    clashes = meter(times[200:202], lambda time: 99, name="second.csv")
    record = imported({"1": [meter(given), clashes]}, start="2025-03-26", end="2025-03-27")
    found = loads()
    assert list(found) == [time for time in times[:-24] if time not in long_gap]
    assert found[times[53]] == use(times[53] + 96 * HOUR)  # Monday takes Friday, the nearest working day.
    assert found[times[200]] == use(times[200] - 168 * HOUR)
    assert "lacks 58 hours" in record.left_out[0]
    assert "from 2025-03-28 00:00 until 2025-03-29 00:00" in record.left_out[1]


def test_borrowed_readings_bring_their_history():
    spot = write("spot.csv", "time,spot_price", *(f"{time + timedelta(weeks=52)},9" for time in stamps(1)))
    imported(meter(stamps(8)), spot=spot, meter_start="2025-03-22")
    assert loads() == {time + timedelta(weeks=51): use(time) for time in stamps(8)}


@pytest.mark.parametrize(
    "other",
    [
        "price (BRL/MWh)",
        "Tarifa R$/kWh",
        "CO2 per MWh",
        "preco_mwh",
        "baseline (MW)",
        "Demanda contratada (kW)",
    ],
)
def test_a_unit_does_not_make_another_column_the_load(cli, other):
    path = meter(stamps(1), lambda time: "50,200", f"time,load,{other}")
    done = cli("import", "out", "--meter", path, "--meter-unit", "MW", "--meter-stamps", "start")
    assert set(loads().values()) == {50}
    assert "read from column 'load', in MW" in done.out
    assert f"columns not read: {other!r}" in done.out


def test_two_columns_that_could_be_the_load_are_left_to_the_user():
    path = meter(stamps(1), lambda time: "50,7000", "time,load,Boiler (kW)")
    with pytest.raises(spsim.InputError, match=r"'load' or 'Boiler \(kW\)'; choose with --meter-column"):
        imported(path, meter_unit="MW")
    record = imported(path, meter_unit="MW", meter_column="Boiler (kW)")
    assert set(loads().values()) == {7}
    assert "1.csv: its header says kW, which comes before --meter-unit MW." in record.notes


TOTALS = {
    "clean": lambda k: 9900 + 500 * k,
    "one zero": lambda k: 0 if k == 80 else 9900 + 500 * k,
    "three zeros": lambda k: 0 if 80 <= k < 83 else 9900 + 500 * k,
    "a dip every day": lambda k: 5 if k % 25 == 3 else 9900 + 500 * k,
    "a spike": lambda k: 99_999_999 if k == 80 else 9900 + 500 * k,
    "a blank": lambda k: "" if k == 80 else 9900 + 500 * k,
    "reset to zero": lambda k: 9900 + 500 * k if k < 80 else 500 * (k - 80),
    "rolls over twice": lambda k: (9900 + 500 * k) % 33_333,
    "a new meter that reads higher": lambda k: 9900 + 500 * k + (700_000 if k >= 80 else 0),
}


@pytest.mark.parametrize("case", TOTALS)
def test_a_running_total_is_refused_until_it_is_called_one(case):
    times = stamps(8)[:169]
    path = meter(times, lambda time: TOTALS[case](times.index(time)), "time,kWh")
    with pytest.raises(spsim.InputError, match="like a running total"):
        imported(path)
    record = imported(path, meter_readings="total")
    assert loads() == dict.fromkeys(times[:168], 0.5)
    assert bool(record.filled) == (case != "clean")


@pytest.mark.parametrize("minutes", [15, 60])
def test_totals_give_back_the_use_that_they_add_up(minutes):
    times = stamps(3, minutes)[: 2 * 1440 // minutes + 1]
    totals = {time: 100 + sum(map(use, times[:k])) * minutes / 60 for k, time in enumerate(times)}
    imported(meter(times[::-1], totals.get, "time,MWh"), meter_readings="total", meter_stamps=None)
    assert loads() == {time: use(time) for time in stamps(2)}


def test_a_total_that_stands_still_at_night_is_refused():
    times = stamps(7)
    totals = {time: sum(8 <= earlier.hour < 17 for earlier in times[:k]) for k, time in enumerate(times)}
    with pytest.raises(spsim.InputError, match="like a running total"):
        imported(meter(times, totals.get, "time,MWh"))


def test_a_load_that_climbs_all_day_is_no_total():
    record = imported(meter(stamps(7), lambda time: 10 + time.hour, "time,MWh"))
    assert loads() == {time: 10 + time.hour for time in stamps(7)}
    assert "rise in 96% of their steps" in " ".join(record.notes)


def test_the_user_has_the_last_word_on_totals_unless_they_fall():
    with pytest.raises(spsim.InputError, match="no running total"):
        imported(meter(stamps(4), header="time,MWh"), meter_readings="total")
    imported(meter(stamps(4), lambda time: (time - SATURDAY) // HOUR), meter_readings="interval")
    assert list(loads().values()) == list(range(96))


@pytest.mark.parametrize("marker", ["N/A", "#N/D", "NaN"])
def test_a_word_for_missing_is_a_gap(marker):
    times = stamps(4)
    record = imported(meter(times, lambda time: marker if time == times[80] else use(time)))
    assert loads()[times[80]] == use(times[56])
    assert f"1.csv: {marker!r} is taken as a missing reading." in record.notes


def test_a_site_that_exports():
    record = imported(meter(stamps(2), lambda time: -3 if time.hour == 12 else 8))
    assert loads() == {time: -3 if time.hour == 12 else 8 for time in stamps(2)}
    assert "negative in 2 hours, down to -3 MW" in " ".join(record.notes)


def test_a_replaced_meter_in_another_file_unit_and_interval():
    old = meter(stamps(4)[:40], name="old.csv")
    new = meter(stamps(4, 15)[160:], lambda time: use(time) * 250, "time,kWh", name="new.csv")
    imported({"1": [new, old]})
    assert loads() == {time: use(time) for time in stamps(4)}


def points(**readings):
    rows = [
        f"{time},{point},{share * use(time)}" for point, (times, share) in readings.items() for time in times
    ]
    return {"1": write("m.csv", "time,point,MW", *rows)}


@pytest.mark.parametrize(("old_until", "new_from"), [(40, 40), (43, 40)])
def test_a_new_point_replaces_the_old_beside_one_that_stays(old_until, new_from):
    times = stamps(4)
    record = imported(points(Old=(times[:old_until], 1), New=(times[new_from:], 1), Other=(times, 2)))
    assert loads() == {time: 3 * use(time) for time in times}
    assert "'New' replaces 'Old' from 2025-03-16 16:00 on" in " ".join(record.notes)
    assert len(record.left_out) == (old_until > new_from)


def test_the_hours_between_two_meters_are_a_gap():
    times = stamps(5)
    record = imported(points(Old=(times[:80], 1), New=(times[82:], 1)))
    assert loads()[times[81]] == use(times[81] - 24 * HOUR)
    assert "2 hours missing" in record.filled[0]


@pytest.mark.parametrize("order", [1, -1])
def test_two_points_for_one(order):
    times = stamps(4)[::order]
    imported(points(One=(times[:40], 1), Left=(times[40:], 0.25), Right=(times[40:], 0.75)))
    assert loads() == {time: use(time) for time in times}


def test_a_point_cut_short_is_not_taken_as_zero():
    with pytest.raises(spsim.InputError, match="the load of 'B' covers only"):
        imported(points(A=(stamps(4), 1), B=(stamps(2), 1)))


def clock_change_meter(first, odd_start, minutes, with_offset):
    """Three days of end stamps, at 50 MW but for 80 in the hour from `odd_start`, in UTC."""
    starts = pd.date_range(first, periods=72 * 60 // minutes, freq=f"{minutes}min", tz="UTC")
    ends = starts + timedelta(minutes=minutes)
    if not with_offset:
        ends = ends.tz_convert("America/Sao_Paulo").tz_localize(None)
    values = [80 if start.floor("h") == pd.Timestamp(odd_start, tz="UTC") else 50 for start in starts]
    return write("1.csv", "time,MW", *(f"{end},{value}" for end, value in zip(ends, values)))


@pytest.mark.parametrize("with_offset", [True, False])
@pytest.mark.parametrize("minutes", [15, 60])
def test_the_hour_before_clocks_go_forward(minutes, with_offset):
    path = clock_change_meter("2018-11-02 03:00", "2018-11-04 02:00", minutes, with_offset)
    record = imported(path, meter_stamps="end")
    assert {time: mw for time, mw in loads().items() if mw != 50} == {datetime(2018, 11, 3, 23): 80}
    assert record.filled[0].endswith("day before: 2018-11-04 00:00.")


@pytest.mark.parametrize("with_offset", [True, False])
@pytest.mark.parametrize("minutes", [15, 60])
def test_the_hour_before_clocks_go_back(minutes, with_offset):
    imported(
        clock_change_meter("2019-02-15 02:00", "2019-02-17 01:00", minutes, with_offset), meter_stamps="end"
    )
    assert {time: mw for time, mw in loads().items() if mw != 50} == {datetime(2019, 2, 16, 23): 65}


@pytest.mark.parametrize("first", ["2018-11-02 01:00", "2019-02-15 01:00"])
def test_a_meter_that_ignores_the_clock_change(first):
    ends = pd.date_range(first, periods=72, freq="h")
    record = imported(meter(ends, lambda end: use(end - HOUR)), meter_stamps="end")
    assert (loads(), record.filled) == ({end - HOUR: use(end - HOUR) for end in ends}, [])
