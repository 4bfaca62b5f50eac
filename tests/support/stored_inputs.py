"""The synthetic files from which each release makes its stored folders."""

from pathlib import Path

import pandas as pd

SETTINGS = """\
format = 1
description = "Synthetic: three consumers, two weeks and a block of two hours."

[[products]]
start_hour = 18
hours = 2
days = ["tue", "thu"]
"""
CONSUMERS = """\
consumer,max_volume,linear_cost,quadratic_cost
Aço,20,150,1.5
Glass,12,220,0
=Paper,8,90,4
"""
PLANTS = "plant,cost,capacity\nBase,100,400\nGas,450,80\nOil,900,200\n"
PLANTS_WITH_STARTS = """\
plant,cost,capacity,min_output,start_cost,min_up
Base,100,480,0,0,0
Peaker,700,40,20,5000,3
Oil,900,200,0,0,0
"""
OWN_RULES = """\
import numpy as np

import spsim


class LowestOfThree(spsim.BaselineMethod):
    def baseline(self, history):
        return np.min(history.like_days(3), axis=0)


class Fee(spsim.PaymentRule):
    def __init__(self, share=0.2):
        self.share = share

    def revenue(self, hours):
        return (1 - self.share) * hours.paid * hours.rate


class PostedPrice(spsim.ClearingRule):
    def clear(self, day, price, volume):
        return volume * (price <= 400)
"""


def write_scenario(folder, *, metered):
    folder.mkdir()
    (folder / "scenario.toml").write_text(SETTINGS, encoding="utf-8")
    (folder / "consumers.csv").write_text(CONSUMERS, encoding="utf-8")
    (folder / "plants.csv").write_text(PLANTS, encoding="utf-8")
    hours = pd.date_range("2025-09-06", "2025-09-19 23:00", freq="h")
    system = pd.DataFrame({"time": hours, "load": 380 + 6 * hours.hour + hours.day})
    system.to_csv(folder / "system.csv", index=False, date_format="%Y-%m-%d %H:%M")
    if metered:
        # September's baseline comes from July.
        hours = pd.date_range("2025-07-01", "2025-09-19 23:00", freq="h")
        loads = pd.DataFrame({"time": hours, "consumer": "Aço", "load": 25 + hours.day % 5})
        loads.to_csv(folder / "loads.csv", index=False, date_format="%Y-%m-%d %H:%M")


def write_price_files(folder, first_day, last_day):
    """Write prices in ONS's and CCEE's layouts, with a marginal cost that is often above the spot price."""
    folder.mkdir()
    hours = pd.date_range(first_day, f"{last_day} 23:00", freq="h")
    is_evening = hours.hour.isin(range(18, 22))
    cost = 200 + is_evening * 150 * (hours.day_of_year % 5)
    costs = {"id_subsistema": "SE", "nom_subsistema": "SUDESTE", "din_instante": hours, "val_cmo": cost}
    pd.DataFrame(costs).to_csv(folder / "cmo.csv", sep=";", index=False)
    spot_prices = {
        "MES_REFERENCIA": hours.strftime("%Y%m"),
        "SUBMERCADO": "SUDESTE",
        "PERIODO_COMERCIALIZACAO": 24 * (hours.day - 1) + hours.hour + 1,
        "DIA": hours.day,
        "HORA": hours.hour,
        "PLD_HORA": cost.to_numpy().clip(max=400),
    }
    pd.DataFrame(spot_prices).to_csv(folder / "pld.csv", sep=";", index=False)


def write_inputs():
    """Write every input into the current folder."""
    write_scenario(Path("scenario"), metered=True)
    write_scenario(Path("small"), metered=False)
    write_scenario(Path("starts"), metered=False)
    Path("starts/plants.csv").write_text(PLANTS_WITH_STARTS, encoding="utf-8")
    Path("own_rules.py").write_text(OWN_RULES, encoding="utf-8")

    write_price_files(Path("downloads"), "2025-08-16", "2025-09-19")
    # Every day is alike, so that any forecast of the load allows the same volume.
    hours = pd.date_range("2025-07-01", "2025-09-26 23:00", freq="h")
    meter = pd.DataFrame({"time": hours, "load": 30 + hours.hour % 3})
    meter.to_csv("downloads/meter.csv", index=False, date_format="%Y-%m-%d %H:%M")
