"""Write the synthetic files of the bidder's tutorial: python -m experiments.make_tutorial_files

They have the layouts of ONS's marginal cost, CCEE's spot price and CCEE's meter export, and end on a Wednesday.
"""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "docs" / "tutorials" / "sample"
HOURS = pd.date_range("2025-06-01", "2025-10-15 23:00", freq="h")
FACTORY_LOAD = 30  # MW


def marginal_cost(rng: np.random.Generator) -> "pd.Series[float]":
    """Return hourly R$/MWh that rise through a dry season, with a peak on every evening but Sunday."""
    n_days = len(HOURS) // 24
    daily = np.linspace(250, 520, n_days) * rng.lognormal(sigma=0.12, size=n_days)
    is_peak = (HOURS.hour >= 18) & (HOURS.hour < 22) & (HOURS.day_of_week < 6)
    return pd.Series(np.repeat(daily, 24) * np.where(is_peak, 1.6, 1.0), index=HOURS).round(2)


def sample_tables() -> dict[str, pd.DataFrame]:
    """Return each file's table, by its name."""
    rng = np.random.default_rng(2025)
    cost = marginal_cost(rng)
    half_hours = pd.date_range(HOURS[0], periods=2 * len(HOURS), freq="30min")
    cmo = {
        "id_subsistema": "SE",
        "nom_subsistema": "SUDESTE",
        "din_instante": half_hours,
        "val_cmo": np.repeat(cost.to_numpy(), 2),
    }
    # The spot price follows only half of the marginal cost's rise above R$ 300, which leaves room for a markup.
    spot_price = cost - 0.5 * (cost - 300).clip(lower=0)
    pld = {
        "MES_REFERENCIA": HOURS.strftime("%Y%m"),
        "SUBMERCADO": "SUDESTE",
        "PERIODO_COMERCIALIZACAO": 24 * (HOURS.day - 1) + HOURS.hour + 1,
        "DIA": HOURS.day,
        "HORA": HOURS.hour,
        "PLD_HORA": spot_price.round(2).to_numpy(),
    }
    load = FACTORY_LOAD * rng.normal(loc=1, scale=0.015, size=len(HOURS))
    meter = {
        "Data": HOURS.strftime("%d/%m/%Y"),
        "Hora": HOURS.hour + 1,
        "Ativa C (kWh)": (1000 * load).round().astype(int),
    }
    return {"cmo.csv": pd.DataFrame(cmo), "pld.csv": pd.DataFrame(pld), "meter.csv": pd.DataFrame(meter)}


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, table in sample_tables().items():
        table.to_csv(FOLDER / name, sep=";", index=False, lineterminator="\n")
    print(f"Saved in {FOLDER}")


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
