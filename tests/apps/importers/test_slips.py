"""A mistyped year or argument is refused by name, and the advice after an import can be followed."""

import shlex
from datetime import datetime
from pathlib import Path

import pytest

import spsim
from tests.support.imports import ccee_csv, days, ons_costs, own_meter, published, write


@pytest.mark.parametrize("year", [8025, 2925, 2125, 1925, 1025])
@pytest.mark.parametrize(
    ("argument", "column"),
    [("spot", "spot_price"), ("marginal_cost", "marginal_cost"), ("meters", "load (MW)"), ("load", "load")],
)
def test_a_stray_year_is_refused_with_its_row(argument, column, year):
    times = [*days(0, 1), datetime(year, 3, 15)]
    file = write("stray.csv", f"time,{column}", *(f"{time},5" for time in times))
    with pytest.raises(spsim.InputError, match=rf"stray.csv, row 26: {year}-03-15 00:00 is"):
        spsim.import_scenario("out", load=file) if argument == "load" else published(0, 1, **{argument: file})


def test_a_whole_file_of_another_century_is_refused_in_an_update():
    published(0, 1)
    with pytest.raises(spsim.InputError, match=r"2925-03-15 23:00, more than the limit of 100 years"):
        spsim.import_scenario("out", spot=ccee_csv([time.replace(year=2925) for time in days(0, 1)]))


@pytest.mark.parametrize("year", [8025, 2125, 1025])
def test_a_plant_of_a_stray_year_is_refused(year):
    plants = write("plants.csv", "plant,cost,capacity,from", "Base,200,1000,", f"Base,300,1000,{year}-03-15")
    with pytest.raises(spsim.InputError, match=f"row 3: from is {year}"):
        spsim.import_scenario("out", plants=plants)


def test_an_offer_of_a_stray_year_is_refused():
    header = "nom_agente;val_preco;dat_reducao;id_subsistema;hor_inicial;val_duracao;val_montante"
    offers = write("offers.csv", header, "Rival;500;8025-03-17;SE;18:00;4;10")
    with pytest.raises(spsim.InputError, match=r"offers\.csv, row 2: 8025"):
        published(rival_offers=offers)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("mw", "in Python it is called 'max_volume'"),
        ("meter_from", "'meter_start'"),
        ("marginal_costs", "did you mean 'marginal_cost'"),
        ("decimals", "did you mean 'decimal'"),
        ("rules", "belong in the new scenario.toml"),
    ],
)
def test_an_unknown_argument_is_told_the_right_one(name, advice):
    with pytest.raises(spsim.InputError, match=f"unknown argument '{name}'.*{advice}"):
        spsim.import_scenario("out", **{name: 10})


def test_a_setting_that_is_also_a_flag_is_refused_without_a_traceback(cli):
    done = cli("import", "out", "--set", "dispatch=commitment")
    assert (done.code, "--dispatch" in done.err) == (2, True)


def test_the_advice_that_is_suggested_for_a_pooled_site_is_its_aggregators(cli):
    consumers = write("consumers.csv", "consumer,max_volume,linear_cost,aggregator", "mill,10,150,The pool")
    files = ["--marginal-cost", ons_costs(days(0, 42, 30)), "--spot", ccee_csv(days(0, 42))]
    meter = ["--meter", own_meter(days(0, 42)), "--meter-stamps", "start"]
    done = cli("import", "out", *files, *meter, "--consumers", consumers)
    assert done.out.endswith("Next: spsim advise out --consumer 'The pool'\n")
    command = shlex.split(done.out.splitlines()[-1])[2:]
    assert (
        cli(*command, "--set", "baseline=given", "--set", "min_volume=0", "--set", "volume_step=0.1").code
        == 0
    )


def test_a_meter_in_an_unknown_users_home_is_a_missing_file():
    with pytest.raises(spsim.InputError, match="~no-such-user"):
        spsim.import_scenario("out", meters="1=~no-such-user/meter.csv")
    assert not Path("out").exists()
