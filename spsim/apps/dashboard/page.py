"""The page. Solara imports this module by name and shows its `Page` to each visitor."""

from datetime import date
from functools import partial
from importlib.resources import files
from typing import Any, cast

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from spsim.apps.dashboard.comparison import Visit, changes_in_words, in_force, profit_table
from spsim.apps.dashboard.model import LaunchOptions, LiveModel, controls
from spsim.notes import in_brief
from spsim.results.figures.catalogue import make_chart
from spsim.results.figures.chart import Chart
from spsim.results.figures.interactive import CONFIG, fitting_script, plotly_figure
from spsim.results.figures.run_tables import RunTables
from spsim.results.figures.week_ahead import week_ahead
from spsim.results.html.headlines import finding, headlines
from spsim.simulation.model import MarketModel
from spsim.text import count

launch = LaunchOptions("demo", {})
"""Replaced by `serve` before anybody can visit."""


@solara.component
def Layout(children: list[Any]) -> None:
    """Solara wraps the page in this. Left undecided, the drawer starts open on a wide screen and closed on a phone."""
    solara.AppLayout(children=children, sidebar_open=None)


@solara.component
def Page() -> None:
    model = solara.use_memo(lambda: LiveModel(launch), [])
    market = solara.use_memo(lambda: partial(Market, visit=Visit()), [])
    solara.Style((files(__package__) / "dashboard.css").read_text(encoding="utf-8"))
    if model.market is None:
        solara.Text(model.error, classes=["refusal"])
        return
    name = f"spsim: {model.market.inputs.name}"
    solara.Title(name)
    choices = {"launch": launch, **controls(model.market)}
    SolaraViz(model, components=[(market, 0)], model_params=choices, name=name, play_interval=300)


@solara.component
def Market(model: LiveModel, visit: Visit) -> None:
    update_counter.get()  # Reading it makes Solara draw this again after each step.
    run = model.so_far
    this_run = visit.follow(model)
    with solara.Column():
        # These are plain text, since Solara's alerts and Markdown would read a name as markup.
        if model.error:
            solara.Text(f"Error: {model.error}", classes=["refusal"])
        if model.market:
            solara.Text(_progress(model.market, run), classes=["week"])
            if description := model.market.inputs.settings.description:
                solara.Text(f"About the scenario: {description}")
            solara.Text(f"{in_force(model.market)} New choices take effect at Reset.")
        if visit.previous:
            solara.Text(
                f"The previous run, of {count(visit.previous.weeks, 'week')}. {visit.previous.in_force}"
            )
        if run and this_run:
            Answers(run)
            if visit.previous:
                with solara.Div(classes=["finding", "changes"]):
                    for sentence in changes_in_words(this_run, visit.previous):
                        solara.Text(sentence, classes=["change"])
            solara.HTML(unsafe_innerHTML=profit_table(this_run, visit.previous), classes=["profits"])
            Figures(run, [model.without_paths(note.gist) for note in in_brief(run.results.notes)])
        elif model.market:
            Charts([week_ahead(model.market.inputs)])


@solara.component
def Answers(run: RunTables) -> None:
    solara.Text(finding(run.results), classes=["finding"])
    with solara.Div(classes=["answers"]):
        for answer in headlines(run.results):
            with solara.Div():
                solara.Text(answer.question)
                solara.Text(answer.figure, classes=["figure"])


@solara.component
def Figures(run: RunTables, notes: list[str]) -> None:
    for note in notes:
        solara.Text(f"Note: {note}")
    charts = [
        make_chart(run, "bids_by_week"),
        make_chart(run, "prices"),
        make_chart(run, "merit_order", _busiest_day_of_latest_week(run)),
        make_chart(run, "equilibrium"),
    ]
    Charts(charts)


@solara.component
def Charts(charts: list[Chart]) -> None:
    with solara.Div(classes=["charts"]):
        for chart in charts:
            Plot(figure=plotly_figure(chart) | {"config": CONFIG}, script=fitting_script())


@solara.component_vue("plot.vue")
def Plot(figure: dict[str, Any], script: str) -> None:
    """Solara's FigurePlotly sends all of plotly.js with every figure; this loads it once."""


def _progress(market: MarketModel, run: RunTables | None) -> str:
    if run is None:
        return f"Week 0 of {market.weeks}: press Step or ▶ in the side panel"
    weeks = run.results.weeks
    return f"Week {len(weeks)} of {market.weeks}, from {weeks['start'].iloc[-1]:%Y-%m-%d}"


def _busiest_day_of_latest_week(run: RunTables) -> date:
    bids = run.bids[run.bids["week"] == len(run.results.weeks)]
    if bids.empty:
        return run.days[-1]
    payments = bids.groupby(bids["date"].dt.date)["revenue"].sum()
    return cast(date, payments.idxmax())
