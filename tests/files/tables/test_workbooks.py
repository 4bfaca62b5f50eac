"""A workbook gives what a person sees in it, or a refusal that names the cell."""

import pytest

import spsim
from spsim.files.tables import workbook as workbook_module
from tests.support.markets import flat
from tests.support.tables import edited, read, workbook

ROWS = [
    ["time", "load", "spot_price", "consumer", "remark"],
    ["2025-01-10 05:00", 10, 500, "A", "first"],
    ["2025-01-10 06:00", 20, 77, "B", "second"],
]
BOOK = workbook(A=ROWS)
FOR_RECALCULATION = '<calcPr calcId="124519" fullCalcOnLoad="1"/>'  # as XlsxWriter saves a workbook
CALCULATED = '<calcPr calcId="191029"/>'  # as Excel does
END = "</sheetData>"


def with_cell(cell, calculation, place="C3", book=BOOK):
    return edited(book, (f'<c r="{place}".*?</c>', cell), ("<calcPr[^>]*>", calculation))


def merged(area, rows=ROWS):
    return edited(workbook(A=rows), (END, f'{END}<mergeCells><mergeCell ref="{area}"/></mergeCells>'))


def prices(book):
    return read(book).numbers("spot_price", default=0).tolist()


@pytest.mark.parametrize(
    ("cell", "calculation"),
    [
        ('<c r="C3"><f>C2</f><v>0</v></c>', FOR_RECALCULATION),
        ('<c r="C3"><f>C2</f><v>450</v></c>', FOR_RECALCULATION),
        ('<c r="C3" t="str"><f>C2</f><v></v></c>', FOR_RECALCULATION),
        ('<c r="C3"><f>C2</f><v>0</v></c>', '<calcPr calcMode="manual" calcOnSave="0"/>'),
        ('<c r="C3"><f>C2</f><v>0</v></c>', '<calcPr calcCompleted="false"/>'),
        ('<c r="C3"><f>C2</f></c>', CALCULATED),
        ('<c r="C3" t="str"><f>C2</f></c>', CALCULATED),
        ('<c s="0" r="C3">\n<f t="shared" si="0"/>\n<v/>\n</c>', ""),
        ("<c><f>C2</f></c>", CALCULATED),
    ],
)
def test_a_formula_without_a_value_to_trust_is_refused(cell, calculation):
    with pytest.raises(spsim.InputError, match="row 3: the formula in C3 has no saved value"):
        prices(with_cell(cell, calculation))


@pytest.mark.parametrize("calculation", [CALCULATED, "<calcPr/>", ""])
def test_a_calculated_formula_is_read(calculation):
    assert prices(with_cell('<c r="C3"><f>C2</f><v>500</v></c>', calculation)) == [500, 500]
    assert prices(with_cell('<c r="C3"><f>C2-C2</f><v>0</v></c>', calculation)) == [500, 0]
    assert prices(with_cell('<c r="C3" t="str"><f>""</f><v></v></c>', calculation)) == [500, 0]


def test_a_formula_that_is_not_used_does_no_harm():
    assert prices(with_cell('<c r="E3"><f>C2</f><v>0</v></c>', FOR_RECALCULATION, "E3")) == [500, 77]
    assert prices(workbook(Sums=[["=1+1"]], A=ROWS)) == [500, 77]


def test_a_formula_in_the_header_or_over_a_range_is_refused():
    with pytest.raises(spsim.InputError, match="row 1: the formula in C1"):
        prices(with_cell('<c r="C1"><f>G1</f><v>0</v></c>', FOR_RECALCULATION, "C1"))
    with pytest.raises(spsim.InputError, match="the formula in E2:E3"):
        prices(with_cell('<c r="E2"><f t="array" ref="E2:E3">B2:B3</f></c>', FOR_RECALCULATION, "E2"))


def test_a_cost_that_is_a_formula_gives_the_profit_or_a_refusal(tmp_path):
    folder = flat(1500, [(100, 1000), (900, 1000)], {"B": {"max_volume": 10}}, hours=4).write(tmp_path)
    (folder / "consumers.csv").unlink()
    book = workbook(A=[["consumer", "max_volume", "linear_cost"], ["A", 10, 500], ["B", 10, 1]])
    formula = '<c r="C3"><f>C2</f><v>{}</v></c>'.format
    (folder / "consumers.xlsx").write_bytes(with_cell(formula(0), FOR_RECALCULATION, book=book))
    assert "the formula in C3" in spsim.check(folder).errors[0]
    (folder / "consumers.xlsx").write_bytes(with_cell(formula(500), CALCULATED, book=book))
    assert spsim.bid(folder, consumer="B").profit == pytest.approx(40 * (900 - 500), abs=1)


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#NOME?"])
def test_an_error_is_not_taken_for_a_name(error):
    for data in (workbook(A=[ROWS[0], [*ROWS[1][:3], error]]), f"time,load,consumer\n2025-01-10,1,{error}"):
        with pytest.raises(spsim.InputError, match=r"row 2: consumer is .* a spreadsheet's error"):
            read(data).text("consumer")


@pytest.mark.parametrize("covered", [None, 77])
def test_cells_merged_down_a_column_all_have_the_value_shown(covered):
    table = read(merged("C2:C3", [*ROWS[:2], [*ROWS[2][:2], covered]]))
    assert table.numbers("spot_price", default=0).tolist() == [500, 500]
    assert "t.csv: the value of merged cells is taken for each of their rows: C2:C3." in table.notes


def test_cells_merged_across_columns_are_refused_unless_they_are_a_title():
    with pytest.raises(spsim.InputError, match="row 3: the cells B3:C3 are merged across columns"):
        prices(merged("B3:C3"))
    assert prices(merged("A1:E1", [["Title"], *ROWS])) == [500, 77]


def test_hidden_rows_are_read_and_noted():
    table = read(edited(BOOK, ('<row r="3"', '<row hidden="1" r="3"')))
    assert table.numbers("load").tolist() == [10, 20]
    assert "t.csv: hidden rows are read too (1 row, from row 3)." in table.notes


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("<row/>" * 500_000, "200 times its size"),
        ("<row>" + "<c/>" * 600_000 + "</row>", "200 times its size"),
        ("<row>" + "<c><v>1</v></c>" * 17_000 + "</row>", "16,384 columns in a sheet"),
        ('<row r="2000000000"><c><v>1</v></c></row>', "1,048,576 rows in a sheet"),
        ('<row r="1000000"><c r="XFD1000000"><v>1</v></c></row>', "200,000,000 cells"),
        ('<row r="2"><c><v>1</v></c></row>', "row 2 is out of order"),
    ],
    ids=lambda text: text[:24],
)
def test_an_endless_or_disordered_sheet_is_refused(rows, message):
    with pytest.raises(spsim.InputError, match=message):
        read(edited(BOOK, (END, rows + END)))


def test_formatted_empty_cells_are_passed_over_up_to_a_limit(monkeypatch):
    rows = "".join(f'<row r="{row}"><c r="XFD{row}" s="0"/></row>' for row in range(4, 2000))
    book = edited(BOOK, (END, rows + END))
    assert prices(book) == [500, 77]
    monkeypatch.setattr(workbook_module, "_MAX_EMPTY_ELEMENTS", 1000)
    with pytest.raises(spsim.InputError, match="limit of 1,000 empty rows and cells"):
        read(book)
