"""A meter's unit is read from its file or refused by name, and CCEE's consolidated report is read."""

import pytest

import spsim
from tests.support.imports import stamps, table, write


def mw(header, *cells, **options):
    """Import a day of quarter hours that all read 20,000, and return its load."""
    rows = [";".join([str(time), "20000", *cells]) for time in stamps(1, minutes=15)]
    spsim.import_scenario(
        "out", meters=write("1.csv", f"Data;{header}", *rows), meter_stamps="start", **options
    )
    [load] = set(table("loads")["load"])
    return load


@pytest.mark.parametrize("given", [None, "kW"])
@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Potência (W)", 0.02),
        ("power_w", 0.02),
        ("Demanda [watts]", 0.02),
        ("Bloco M (W)", 0.02),
        ("Energia (Wh)", 0.08),
        ("consumo_wh", 0.08),
        ("Galpão W (kWh)", 80),
        ("Consumo em quilowatt-hora", 80),
        ("Demanda (kWh/h)", 20),
        ("Carga (MWm)", 20_000),
        ("load in megawatts", 20_000),
        ("Carga (GW)", 2e7),
        ("Carga (GWh)", 8e7),
    ],
)
def test_the_headers_unit_comes_before_the_option(header, expected, given):
    assert mw(header, meter_unit=given) == pytest.approx(expected)


def test_the_option_gives_the_unit_that_the_header_lacks():
    assert mw("Galpão W", meter_column="Galpão W", meter_unit="Wh") == pytest.approx(0.08)


def test_a_column_of_units_comes_before_the_option():
    assert mw("Valor;Unidade", "W", meter_unit="kW") == pytest.approx(0.02)


def test_a_column_in_kwh_is_preferred_to_one_in_watts():
    assert mw("Energia (kWh);Potência (W)", "7") == 80


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("Demanda (kVA)", "reactive or apparent"),
        ("Energia (kVArh)", "reactive or apparent"),
        ("q_mvar", "reactive or apparent"),
        ("Reativa Consumo", "reactive or apparent"),
        ("Corrente (A)", "is in A,"),
        ("Energia (GJ)", "is in GJ,"),
        ("Carga (%)", "is in %,"),
        ("Valor (R$/MWh)", "is in R"),
        ("Consumo (mil kWh)", "has a factor"),
        ("Carga (kW x 1000)", "has a factor"),
        ("Potência (mW)", "milliwatts"),
    ],
)
def test_another_quantity_is_refused_whatever_the_option_says(header, cause):
    with pytest.raises(spsim.InputError, match=cause):
        mw(header, meter_column=header, meter_unit="kW")


def consolidated_report(odd_hour):
    rows = [
        f"P1;{day}/09/2025;{hour};Liquida;0;30000;0;0;0;Hora Completa Consistente;Consistido"
        for day in (15, 16)
        for hour in range(1, 25)
    ]
    header = (
        "Ponto de Medição; Data de Consolidação; Hora de Consolidação; Tipo de Energia; Ativa Geração; "
        "Ativa Consumo; Reativa Geração; Reativa Consumo; Qt Intervalos Faltantes; Situação da Medida; "
        "Motivo da Situação"
    )
    rows[30] = f"P1;16/09/2025;7;Liquida;0;{odd_hour};"
    title = "Tipo de Relatório: Medidas Consolidadas" + ";" * 10
    return write("scde.csv", title, header, *rows, encoding="cp1252")


@pytest.mark.parametrize(
    ("hour", "is_gap"),
    [
        ("30000;0;0;0;Hora Completa Consistente", False),
        ("0;0;0;12;Hora Completa Consistente", True),
        ("22500;0;0;3;", True),
        ("0;0;0;0;Hora Faltante", True),
        ("15000;0;0;;Hora Incompleta", True),
    ],
)
def test_the_consolidated_report_is_read_and_an_hour_that_lacks_intervals_is_a_gap(hour, is_gap):
    record = spsim.import_scenario("out", meters={"1": consolidated_report(hour)}, meter_unit="kWh")
    assert table("loads")["load"].tolist() == [30] * 48
    assert table("loads")["time"][0].startswith("2025-09-15 00:00")
    assert any("2025-09-16 06:00" in remark for remark in record.filled) == is_gap
