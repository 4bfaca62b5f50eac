"""Small synthetic files in the publishers' layouts, written in the current folder."""

from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

import spsim

SATURDAY = datetime(2025, 3, 15)
ZONES = {"SE": "SUDESTE", "S": "SUL", "NE": "NORDESTE", "N": "NORTE"}


def stamps(days, minutes=60):
    return [SATURDAY + timedelta(minutes=m) for m in range(0, days * 1440, minutes)]


def write(name, *lines, encoding="utf-8"):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_text("\n".join(lines) + "\n", encoding=encoding)
    return name


def table(name):
    return pd.read_csv(f"out/{name}.csv", dtype={"consumer": str}, keep_default_na=False)


def price(time, zone):
    return 100 * list(ZONES).index(zone) + time.day + time.hour / 100


def ccee_csv(times, *extra):
    rows = [
        f"{t:%Y%m};{name};1;{t.day};{t.hour};{price(t, z):.2f}" for t in times for z, name in ZONES.items()
    ]
    header = "MES_REFERENCIA;SUBMERCADO;PERIODO_COMERCIALIZACAO;DIA;HORA;PLD_HORA"
    return write("pld.csv", header, *rows[::-1], *extra)


def ons(column, value, minutes=60, days=1):
    rows = [f"{z};{t};{value(t, z)}" for t in stamps(days, minutes) for z in (*ZONES, "SIN")]
    return write(f"{column}.csv", f"id_subsistena;din_instante;{column}", *rows)


def plant_record(kind, code, zone, name, must_run, available, cost, stage=1):
    levels = f"{must_run:5.1f}{available:5.1f}{cost:10.2f}" + f"{0:5.1f}{1:5.1f}{1:10.2f}" * 2
    return f"{kind}  {code:3}  {zone:2}   {name:10}{stage:2}   {levels}"


def deck(folder, day, *plants):
    zones = [f"SB  {code:2}   {zone}" for code, zone in enumerate(ZONES, 1)]
    records = [plant_record("CT", *plant) for plant in plants]
    write(
        f"decks/{folder}/dadger.rv0",
        "& Região",
        *zones,
        *records,
        f"DT  {day}   03   2025",
        encoding="cp1252",
    )
    write(f"decks/{folder}/dadgnl.rv0", plant_record("TG", 9, 3, "GNL", 0, 40, 200))
    return "decks"


def dessem(periods=50):
    """Two alternative configurations of 60 and 100 MW, of which 10 must run."""

    def save(name, widths, rows):
        rule = "".join("-" * width + ";" for width in widths)
        lines = ["".join(f"{cell:>{width}};" for cell, width in zip(row, widths)) for row in rows]
        write(f"day/{name}.dat", "  TE  CASO - Data do Caso: 15/03/2025", rule, "IPER", "MW", rule, *lines)

    units = [(1, 0, 60, "250.50"), (2, 0, 100, "250.50"), (99, 10, 100, "")]
    steps = range(1, periods + 1)
    plants = [(p, "LEVE", 7, "GAS", u, "SE", 0, lo, hi, hi, "L", c) for p in steps for u, lo, hi, c in units]
    save("pdo_term", [4, 7, 4, 13, 4, 4, 11, 11, 11, 12, 5, 11], plants)
    system = [
        (p, "LEVE", z, *[0] * 7, (10 + p) * (z == "SE"), *[0] * 9) for p in steps for z in (*ZONES, "FC")
    ]
    save("pdo_sist", [6, 8, 6, *[12] * 17], system)
    return "day"


def use(time):
    """MW in the hour that holds this time."""
    return (time.day * 7 + time.hour * 5) % 11 + 0.5


def days(first, count, minutes=60):
    """The stamps of some days, counted from the Saturday."""
    return [time + timedelta(days=first) for time in stamps(count, minutes)]


def cost(time, zone):
    """The marginal cost of a half hour. It is negative at the start of each month."""
    return 50 * list(ZONES).index(zone) + 10 * time.day + time.hour + time.minute / 30 - 20


def ons_costs(times, name="cmo.csv", value=cost):
    rows = [f"{z};{ZONES[z]};{t};{value(t, z)}" for t in times for z in ZONES]
    return write(name, "id_subsistema;nom_subsistema;din_instante;val_cmo", *rows)


def own_meter(times, name="mill.csv"):
    """Readings in kW, stamped at the start of each interval."""
    return write(name, "time,load (kW)", *(f"{t},{1000 * use(t)}" for t in times))


def published(first=0, count=7, folder="out", **options):
    """Import, or add to the folder, these days of prices and of the mill's meter."""
    files = {
        "marginal_cost": lambda: ons_costs(days(first, count, 30)),
        "spot": lambda: ccee_csv(days(first, count)),
        "meters": lambda: own_meter(days(first, count, 15)),
    }
    made = {name: make() for name, make in files.items() if name not in options}
    mill = {"max_volume": 10, "cost": 150, "meter_stamps": "start"}
    return spsim.import_scenario(folder, **made, **(mill | options))


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}
