import re
import socket
import subprocess
import sys

import pytest
from playwright.sync_api import expect

import spsim
from spsim.apps.dashboard.comparison import Visit, profit_table
from spsim.apps.dashboard.model import LaunchOptions, LiveModel, controls
from tests.support.browser import PHONE, executable, parts_cut_off, visit
from tests.support.markets import flat


@pytest.fixture
def address(tmp_path):
    executable()
    consumers = {"<script>": {"max_volume": 10, "linear_cost": 100}, "B": {"max_volume": 5}}
    case = flat(100, [(900, 200)], consumers).write(tmp_path)
    command = [sys.executable, "-m", "spsim", "dashboard", case, "--port", "0", "--set", "weeks=4"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[1]
        finally:
            server.kill()


@pytest.mark.slow
def test_stepping_and_playing_advance_the_week_and_reset_takes_new_choices(address):
    assert address.startswith("http://127.0.0.1:")
    with visit(address) as page:

        def press(name):
            page.get_by_role("button", name=name, exact=True).click()

        def choose(label, option):
            page.locator(".v-select", has_text=label).click()
            page.get_by_role("option", name=option, exact=True).click()

        def see(selector, text):
            expect(page.locator(selector).first).to_contain_text(text, timeout=90_000)

        see(".week", "Week 0 of 4")
        press("Step")
        see(".week", "Week 1 of 4, from 2025-03-08")
        see(".answers", "R$ 13,500")  # 15 MW for an hour at R$ 900
        see(".charts .legend", "<script>")
        press("▶")
        see(".week", "Week 4 of 4, from 2025-03-29")
        see(".charts .xaxislayer-above:has(.xtick)", "2025-03-29")

        choose("Except for", "<script>")
        choose("Who instead plays", "truthful")
        press("Reset")
        see(".week", "Week 0 of 4")
        press("Step")
        see(".answers", "R$ 5,500")  # Its 10 MW now go at R$ 100.01.
        choose("Rounds a week", "equilibrium")
        choose("Everybody's strategy", "truthful")
        press("Reset")
        see(".refusal", "an equilibrium needs at least one consumer who bids by 'best_response'")


@pytest.mark.slow
def test_on_a_phone_it_opens_with_a_chart_and_its_drawer_closes(address):
    with visit(address, width=PHONE) as page:
        step = page.get_by_role("button", name="Step", exact=True, include_hidden=True)
        page.wait_for_selector(".chart .js-line", state="attached")
        assert page.locator(".chart").evaluate("chart => chart.data[0].y[0]") == 900  # the only plant's cost
        expect(step).not_to_be_in_viewport(timeout=90_000)
        assert parts_cut_off(page) == []

        assert page.locator("header button:visible").count() == 1
        page.get_by_role("button", name="Controls").click()
        step.click()
        page.mouse.click(PHONE - 20, 400)  # beside the drawer
        expect(step).not_to_be_in_viewport(timeout=90_000)
        expect(page.locator(".chart .gtitle")).to_have_count(4, timeout=90_000)
        assert parts_cut_off(page) == []


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 390])
def test_a_user_changes_one_strategy_and_reads_what_that_consumer_lost(address, width):
    """Its 10 MW, which cost R$ 100 each, go at R$ 900 by a best response and at R$ 100.01 if it is truthful."""
    with visit(address, width=width) as page:

        def with_controls(*buttons, choices=None):
            if width < 600:
                page.get_by_role("button", name="Controls").click()
            for label, option in (choices or {}).items():
                page.locator(".v-select", has_text=label).click()
                page.get_by_role("option", name=option, exact=True).click()
            for button, week in buttons:
                page.get_by_role("button", name=button, exact=True).click()
                expect(page.locator(".week")).to_contain_text(f"Week {week} of 4", timeout=90_000)
            if width < 600:
                page.mouse.click(width - 20, 400)  # beside the drawer

        page.wait_for_selector(".week")
        with_controls(("Step", 1), ("Step", 2))
        cells = page.locator(".profits tbody tr", has_text="<script>").locator("th, td")
        expect(cells).to_have_text(["<script>best_response", "16,000"], timeout=90_000)

        choices = {"Except for": "<script>", "Who instead plays": "truthful"}
        with_controls(("Reset", 0), ("Step", 1), choices=choices)
        expect(cells).to_have_text(
            ["<script>truthful, was best_response", "0", "8,000", "-8,000"], timeout=90_000
        )
        expect(page.locator(".changes")).to_contain_text(
            "<script>, playing truthful in place of best_response, lost R$ 7,999.90"
        )
        cells.first.scroll_into_view_if_needed()
        expect(cells.last).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_runs_are_compared_over_the_weeks_that_both_have():
    def stepped(weeks, **choices):
        model = LiveModel(LaunchOptions("demo", {}), **choices)
        for _ in range(weeks):
            model.step()
        return model

    def steels_profit(weeks, **settings):
        return spsim.run("demo", weeks=weeks, **settings).bids.query("consumer == 'Steel'")["profit"].sum()

    visitor = Visit()
    visitor.follow(stepped(1))
    assert visitor.follow(stepped(0)) is None  # A Reset with no step keeps the previous run.
    run = visitor.follow(stepped(2, deviant="Steel", deviation="truthful"))
    assert "best_response for 7 consumers; truthful for Steel" in run.in_force
    before = steels_profit(1)
    now, in_all = (steels_profit(weeks, strategies={"Steel": "truthful"}) for weeks in (1, 2))
    first_row = re.findall("<td>(.*?)</td>", profit_table(run, visitor.previous))[:4]
    figures = [float(cell.replace(",", "")) for cell in first_row]
    assert figures == pytest.approx([now, before, now - before, in_all], abs=0.5)


def test_the_dashboard_gives_the_same_weeks_as_a_run():
    choices = {"update": "simultaneous", "rounds": 2}
    model = LiveModel(LaunchOptions("demo", {"weeks": 2}), **choices)
    while model.running:
        model.step()
    assert model.so_far.results.bids.equals(spsim.run("demo", weeks=2, **choices).bids)


def test_a_deviant_leaves_the_others_with_the_strategy_files_that_they_had(tmp_path, monkeypatch):
    code = """
import spsim

class Mine(spsim.Strategy):
    def bid(self, view):
        return [spsim.Bid(view.products[0].date, {price}, 5)]
"""
    case = flat(100, [(900, 200)], {name: {"max_volume": 5} for name in "AB"}).write(tmp_path / "case")
    (case / "mine.py").write_text(code.format(price=300))
    with (case / "scenario.toml").open("a") as settings:
        settings.write('\n[run.strategies]\nA = "mine.py:Mine"\n')
    # A file of the same name in the current folder is not the scenario's.
    (tmp_path / "mine.py").write_text(code.format(price=700))
    monkeypatch.chdir(tmp_path)
    model = LiveModel(LaunchOptions(str(case), {"allow_code": True}), deviant="B", deviation="truthful")
    model.step()
    assert model.so_far.bids["price"].tolist() == [300, 0.01]


def test_every_choice_on_offer_is_a_setting():
    launch = LaunchOptions("demo", {})
    for name, control in controls(LiveModel(launch).market).items():
        values = control["values"][-2:] if name != "bid_cap" else ["none", " 600.5 "]
        assert [LiveModel(launch, **{name: value}).error for value in values] == ["", ""]


def test_a_typed_cap_holds_the_bids_down_and_other_text_is_refused():
    model = LiveModel(LaunchOptions("demo", {}), bid_cap="500")
    model.step()
    assert model.so_far.bids["price"].max() == 500
    for text in ("1.000,50", "-1", "nan"):
        assert "bid_cap" in LiveModel(LaunchOptions("demo", {}), bid_cap=text).error


def test_what_cannot_be_served_is_refused(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refusals = {
            "cannot listen on 127.0.0.1": ["demo", "--port", taken.getsockname()[1]],
            "from 0 to 65535": ["demo", "--port", 70000],
            "neither a folder": ["nowhere", "--port", 0],
        }
        for cause, arguments in refusals.items():
            done = cli("dashboard", *arguments)
            assert (done.code, cause in done.err) == (2, True), done.err
    monkeypatch.setattr("spsim.apps.dashboard.server.find_spec", lambda name: None)
    assert ".[dashboard]" in cli("dashboard", "demo", "--port", 0).err


def test_an_impossible_choice_is_refused_at_reset_in_the_pages_words():
    choices = {"rounds": "equilibrium", "strategy": "truthful"}
    model = LiveModel(LaunchOptions("demo", {}), **choices)
    assert (model.running, "press Reset" in model.error, "--" in model.error) == (False, True, False)
    assert LiveModel(LaunchOptions("demo", {}), **choices, deviant="Steel").error == ""


def test_no_note_or_refusal_shows_the_servers_folder():
    model = LiveModel(LaunchOptions("demo", {}), rules="brazil")
    [note] = [note for note in model.market.inputs.notes if "loads.csv" in note]
    assert model.without_paths(note).startswith("loads.csv: ")
    refused = LiveModel(LaunchOptions("demo", {"solver": "kkt"}), rules="brazil")
    assert refused.error.startswith("scenario.toml: ")
