"""ONS's file of accepted offers. These files are synthetic, and follow ONS's description of the columns."""

import pandas as pd
import pytest

import spsim
from tests.support.imports import published, table, write

HEADER = (
    "nom_agente;tip_oferta;val_preco;dat_reducao;id_subsistema;nom_subsistema;"
    "hor_inicial;hor_final;val_duracao;val_montante"
)


def offer(agent, day, price, volume, start=18, hours=4, zone="SE"):
    times = f"{start}:00:00;{(start + hours) % 24:02}:00:00;{hours}"
    return f"{agent};D-1;{price};2025-03-{day:02};{zone};X;{times};{volume}"


def offers(*rows):
    return write("offers.csv", HEADER, *rows)


def bids():
    rows = table("bids")
    return {
        (row.consumer, int(row.date[-2:])): (row.price, row.volume)
        for row in rows[rows["volume"] > 0].itertuples()
    }


MIXED = [
    offer("MILL S.A.", 17, 400.5, 8),
    offer("MILL S.A.", 18, "", 8),
    offer("Ferro", 17, 100, 30, hours=1),
    offer("Ferro", 17, 200, 10, start=19, hours=3),
    offer("Ferro", 19, 120, 20),
    offer("Ferro", 19, 120, 20),
    offer("Ferro", 20, "", 20),
    offer("Ferro", 16, 120, 20),
    offer("Sal", 17, 90, 9, zone="NE"),
]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_own_bids_and_rivals_from_one_file(form):
    path = offers(*MIXED)
    if form == "parquet":
        path = "offers.parquet"
        pd.read_csv("offers.csv", sep=";", dtype=str).to_parquet(path)
    record = published(own_offers=path, rival_offers=path, agents="Mill S/A")
    # Ferro's 17th has 30 MWh at 100 and 30 MWh at 200. The mill's blank price is its cost.
    assert bids() == {
        ("mill", 17): (400.5, 8),
        ("mill", 18): (150, 8),
        ("Ferro", 17): (150, 30),
        ("Ferro", 19): (120, 20),
    }
    assert table("consumers").iloc[1].tolist() == ["Ferro", 30, 120, "SE"]
    assert sorted(sentence.split(": ")[1] for sentence in record.left_out) == [
        "'Ferro' on 2025-03-16.",
        "'Ferro' on 2025-03-20.",
        "'Sal' on 2025-03-17.",
    ]
    assert "synthetic files only" in " ".join(record.notes)


def test_a_rival_is_one_however_it_is_spelt():
    published(rival_offers=offers(offer("Aço SA", 17, 100, 30), offer("ACO\xa0SA", 18, 100, 20)))
    assert bids() == {("Aço SA", 17): (100, 30), ("Aço SA", 18): (100, 20)}


def test_a_rivals_bid_holds_for_its_day_alone():
    published(count=14, rival_offers=offers(offer("Ferro", 17, 100, 30)))
    for week, volume in [("2025-03-17", 30), ("2025-03-24", 0)]:
        assert spsim.clear("out", week=week).bids["volume"].sum() == volume


def test_own_bids_from_before_the_prices_are_kept():
    published(own_offers=offers(offer("mill", 3, 400, 8), offer("mill", 31, 400, 8)))
    assert bids() == {("mill", 3): (400, 8), ("mill", 31): (400, 8)}
    assert spsim.check("out")


def test_an_update_adds_offers_and_remembers_the_agent():
    published(own_offers=offers(offer("X", 17, 400, 8), offer("Y", 17, 1, 9)), agents="mill=X")
    path = offers(offer("X", 24, 500, 25.5), offer("Y", 24, 300, 9))
    record = published(first=7, own_offers=path, rival_offers=path)
    assert bids() == {("mill", 17): (400, 8), ("mill", 24): (500, 10), ("Y", 24): (300, 9)}
    assert "nearest volume" in " ".join(record.estimated)


REFUSALS = {
    "give yours as --agent": {"rows": [offer("X", 17, 1, 9)]},
    "did you mean 'Ferro'": {"rows": [offer("Ferro", 17, 1, 9)], "agents": "Fero"},
    "row 2: hor_inicial is '18:30:00'": {"rows": [offer("mill", 17, 1, 9).replace("18:00", "18:30")]},
    "row 2: val_duracao is 240": {"rows": [offer("mill", 17, 1, 9, hours=240)]},
    "row 2: unknown zone": {"rows": [offer("mill", 17, 1, 9, zone="Z")]},
    "row 2: price is 'x'": {"rows": [offer("mill", 17, "x", 9)]},
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    case = REFUSALS[message]
    with pytest.raises(spsim.InputError, match=message):
        published(own_offers=offers(*case["rows"]), agents=case.get("agents", ()))
