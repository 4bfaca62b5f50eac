import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from playwright.sync_api import expect

import spsim
from spsim.results.html import pages
from spsim.results.html.headlines import finding, rounded_money
from tests.support.browser import PHONE, parts_cut_off, visit
from tests.support.markets import flat

HOSTILE = ["<script>", "</script><img src=x onerror=alert(1)>", "<b>$a$ &amp; %{x}</b>"]


def opened(folder):
    return visit((folder / "report.html").as_uri())


def numbers(page, selector):
    text = page.locator(selector).inner_text()
    return [float(number.replace(",", "")) for number in re.findall(r"-?\d[\d,]*(?:\.\d+)?", text)]


def amounts(page, selector):
    found = re.findall(r"R\$\s([\d,]+(?:\.\d+)?)( million)?", page.locator(selector).inner_text())
    return [float(number.replace(",", "")) * (1e6 if million else 1) for number, million in found]


def three_digits(*values):
    return pytest.approx([float(f"{value:.2e}") for value in values])


def drawn(page):
    """The charts that have a line, a bar or a point in them."""
    page.wait_for_selector("body[data-drawn]")
    marked = page.locator(".chart", has=page.locator(".cartesianlayer :is(.point, .js-line)"))
    return marked.evaluate_all("charts => charts.map(chart => chart.dataset.chart)")


def heights(page, chart, name):
    find = "(chart, name) => chart.data.find(trace => trace.name === name).y"
    return page.locator(f"[data-chart={chart}]").evaluate(find, name)


@pytest.mark.slow
def test_the_report_opens_with_the_tables_numbers_and_shows_any_day(tmp_path):
    spsim.run("demo", weeks=3, out=tmp_path)
    weeks, bids, hours = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("weeks", "bids", "hours"))
    total, cost = weeks.sum(numeric_only=True), bids["cost"].sum()
    with opened(tmp_path) as page:
        assert len(drawn(page)) == page.locator(".chart").count() == 10
        assert ("lost" in page.locator("#saving h2").inner_text()) == (total["saving"] < 0)
        profit = bids["profit"].sum()
        for name, amount in {
            "profit": profit,
            "saving": abs(total["saving"]),
            "payments": total["payments"],
        }.items():
            assert amounts(page, f"#{name} strong") == three_digits(amount)
            assert page.locator(f"#{name} strong").get_attribute("title") == f"R$ {amount:,.2f}"
        assert amounts(page, "#finding") == three_digits(profit, abs(total["saving"]))
        assert amounts(page, "#payments p") == three_digits(total["spot_payments"], total["ess_payments"])
        energy = total[["real", "paid", "cleared"]].round().tolist()
        assert numbers(page, "#real") == [round(100 * total["real"] / total["paid"], 1), *energy]
        assert numbers(page, "#markup strong") == [round(100 * bids["profit"].sum() / cost, 1)]
        assert numbers(page, "#equilibrium strong") == [total["is_equilibrium"], 3]
        assert amounts(page, "#equilibrium p") == three_digits(weeks["max_gain"].max())
        steel = bids[bids["consumer"] == "Steel"]
        assert numbers(page, "#consumers tr:has-text('Steel')")[0] == round(steel["profit"].sum(), 2)

        page.fill("#day", "2025-08-08")
        page.click("#later")  # Into the next week.
        expect(page.locator("[data-chart=dispatch] .gtitle")).to_contain_text(
            "Sat 2025-08-09", timeout=60_000
        )
        load = hours.loc[hours["time"].str.startswith("2025-08-09"), "load"]
        assert heights(page, "dispatch", "Load")[:24] == pytest.approx(load.tolist(), abs=0.0051)
        page.fill("#day", "2030-01-01")
        expect(page.locator("#hint")).to_contain_text("from 2025-08-02 to 2025-08-22")


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (0, "R$ 0.00"),
        (99.994, "R$ 99.99"),
        (5500.1, "R$ 5,500"),
        (426_060.78, "R$ 426,000"),
        (999_600, "R$ 1 million"),
        (9_080_150, "R$ 9.08 million"),
        (-2_286_961_460, "R$ -2.29 billion"),
        (float("nan"), "not known"),
    ],
)
def test_amounts_are_rounded_to_three_digits(amount, text):
    assert rounded_money(amount) == text


@pytest.mark.parametrize(
    ("bid", "sentence"),
    [
        # 10 MWh that cost the consumer R$ 100 each, in place of a plant at R$ 900.
        (900, "consumers gained R$ 8,000 and the system saved R$ 0.00, with bids at a checked equilibrium."),
        (400, "consumers gained R$ 3,000 and the system saved R$ 5,000, with bids that did not pass the"),
        (950, "no bid was cleared, with bids that did not pass the"),
    ],
)
def test_the_finding_says_who_gained_what(tmp_path, bid, sentence):
    consumers = {"A": {"max_volume": 10, "linear_cost": 100}}
    case = flat(100, [(900, 200)], consumers, bids={"A": (bid, 10)}).write(tmp_path)
    assert finding(spsim.run(case, rounds=0)).startswith(f"In 1 week, {sentence}")


@pytest.mark.slow
def test_the_report_fits_a_phone_and_follows_the_window(tmp_path):
    spsim.run("demo", weeks=2, out=tmp_path)
    with visit((tmp_path / "report.html").as_uri(), width=PHONE) as page:
        assert len(drawn(page)) == page.locator(".chart").count() == 10
        assert parts_cut_off(page) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
        plots = page.locator(".chart").evaluate_all(
            "charts => charts.map(chart => chart.querySelector('.nsewdrag').getBBox().width)"
        )
        assert min(plots) > PHONE / 2

        page.set_viewport_size({"width": 1400, "height": 900})
        page.wait_for_function(
            "() => [...document.querySelectorAll('.chart')].every(chart => chart.layout.width === chart.clientWidth)"
        )
        assert parts_cut_off(page) == []


@pytest.mark.slow
def test_names_are_shown_as_text(tmp_path):
    case = flat(100, [(900, 200)], {name: {"max_volume": 5 + n} for n, name in enumerate(HOSTILE)})
    settings = case.write(tmp_path / "<i>case") / "scenario.toml"
    settings.write_text('description = "<script>alert(1)</script>"\n' + settings.read_text())
    spsim.run(settings, weeks=2, out=tmp_path / "out")
    with opened(tmp_path / "out") as page:
        drawn(page)
        assert page.locator("h1").inner_text() == "<i>case"
        assert "<script>alert(1)</script>" in page.locator("header").inner_text()
        assert set(page.locator("#consumers td:first-child").all_inner_texts()) == set(HOSTILE)
        for labels in ("[data-chart=profits] .xtick text", "[data-chart=bids_by_week] .legendtext"):
            assert set(page.locator(labels).all_text_contents()) >= {HOSTILE[0], HOSTILE[2]}
        page.locator("[data-chart=profits] .point").first.hover(force=True)
        expect(page.locator("[data-chart=profits] .hovertext")).to_contain_text(HOSTILE[2], timeout=60_000)


@pytest.mark.slow
def test_a_study_gets_a_report_that_can_be_made_again(tmp_path):
    study = spsim.compare("paper-linear", starts=5, updates=["simultaneous"])
    study.save(tmp_path)
    first = (tmp_path / "report.html").read_bytes()
    (tmp_path / "report.html").unlink()
    assert spsim.report(tmp_path).read_bytes() == first
    with opened(tmp_path) as page:
        assert drawn(page) == ["convergence", "bids"]
        assert numbers(page, "#summary td:nth-child(2) >> nth=0") == [
            100,
            56.6,
            100,
        ]  # Wilson: 5 / (5 + 1.96 ** 2)
        prices = study.chart("convergence").plotly().data[-1].y
        assert page.locator(".chart").first.evaluate("chart => chart.data.at(-1).y") == list(prices)


def test_the_report_is_made_again_from_a_moved_folder_alone(cli, tmp_path):
    spsim.init("mine")
    cli("run", "mine", "--out", "with")
    cli("run", "mine", "--out", "without", "--no-report")
    assert not (tmp_path / "without/report.html").exists()
    shutil.rmtree("mine")
    assert cli("report", shutil.move("without", "moved")).code == 0
    for file in (tmp_path / "with").glob("*.*"):
        assert file.read_bytes() == (tmp_path / "moved" / file.name).read_bytes()


def test_no_report_loads_nothing_that_draws(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "spsim", "run", "paper-linear", "--no-report"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "pandas" in loaded
    assert not loaded & {"plotly", "matplotlib", "jinja2", "solara"}


def test_an_earlier_report_never_outlives_its_tables(tmp_path):
    spsim.run("paper-linear", out=tmp_path)
    spsim.run("paper-quadratic", out=tmp_path, overwrite=True, report=False)
    assert not (tmp_path / "report.html").exists()


def test_a_users_own_report_is_never_replaced(cli, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/report.html").write_text("mine")
    assert cli("run", "paper-linear", "--out", "out").code == 2
    assert cli("run", "paper-linear", "--out", "out", "--no-report").code == 0
    assert "not one of spsim's" in cli("report", "out").err
    assert (tmp_path / "out/report.html").read_text() == "mine"


def test_the_tables_are_safe_when_the_report_fails(cli, monkeypatch):
    monkeypatch.setattr(pages, "get_plotlyjs", lambda: 1 / 0)
    done = cli("run", "paper-linear", "--out", "out")
    assert (done.code, "the tables are saved in out" in done.err) == (1, True)
    assert len(spsim.load_results("out").bids) == 10


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("results.toml", lambda text: "", "results.toml cannot be read"),
        ("weeks.csv", lambda text: text.replace("saving", "other"), "'saving' is missing"),
        ("hours.csv", lambda text: text.splitlines()[0], "does not hold results"),
        ("scenario/plants.csv", lambda text: text.replace("cost", "other"), "Error: scenario/plants.csv"),
    ],
)
def test_a_damaged_folder_is_refused(cli, tmp_path, file, change, cause):
    spsim.run("paper-linear", out="out", report=False)
    (path := tmp_path / "out" / file).write_text(change(path.read_text()))
    done = cli("report", "out")
    assert (done.code, cause in done.err) == (2, True), done.err


def test_a_market_where_nothing_is_paid_claims_no_share_or_markup(tmp_path):
    case = flat(10, [(5, 20)], {"A": {"max_volume": 1, "linear_cost": 900}}).write(tmp_path / "case")
    spsim.run(case, out=tmp_path / "out")
    figures = re.findall(
        "<strong[^>]*>(.*?)</strong><p>", (tmp_path / "out/report.html").read_text(encoding="utf-8")
    )
    assert figures[3:6] == ["None paid", "None paid", "1 of 1 week"]


def test_the_report_holds_consumers_who_entered_or_left(tmp_path):
    model = spsim.MarketModel("false-fixed-point", weeks=2)
    model.step()
    model.consumers_by_name["A"].remove()
    model.add_consumer("C", max_volume=10, linear_cost=100)
    model.step()
    results = model.results()
    results.save(tmp_path)
    assert "Consumers (3)" in (tmp_path / "report.html").read_text(encoding="utf-8")
    lines = results.chart("bids_by_week").panels[0].series
    weeks_with_bids = {line.name: line.y.notna().tolist() for line in lines}
    assert weeks_with_bids == {"A": [True, False], "B": [True, True], "C": [False, True]}
