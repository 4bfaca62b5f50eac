"""The page. Solara imports this module by name and shows its `Page` to each visitor."""

from collections import Counter
from importlib.resources import files
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from spsim.dashboard.model import LiveModel, Source, controls
from spsim.reporting.figures.catalogue import chart
from spsim.reporting.figures.interactive import CONFIG, figure
from spsim.reporting.figures.run import Run
from spsim.reporting.html.headlines import headlines
from spsim.simulation.model import MarketModel

source = Source("demo", {})
"""Replaced by `serve` before anybody can visit."""


@solara.component
def Page() -> None:
    model = solara.use_memo(lambda: LiveModel(source), [])
    solara.Style((files(__package__) / "dashboard.css").read_text(encoding="utf-8"))
    if model.market is None:
        solara.Text(model.error, classes=["refusal"])
        return
    name = f"spsim: {model.market._case.name}"
    solara.Title(name)
    choices = {"source": source, **controls(model.market)}
    SolaraViz(model, components=[(Market, 0)], model_params=choices, name=name, play_interval=300)


@solara.component
def Market(model: LiveModel) -> None:
    update_counter.get()
    run = model.so_far
    with solara.Column():
        # Text, since Solara's alerts and Markdown would read a name as markup.
        if model.error:
            solara.Text(f"Error: {model.error}", classes=["refusal"])
        if model.market:
            solara.Text(_progress(model.market, run), classes=["week"])
            solara.Text(f"{_in_force(model.market)} New choices take effect at Reset.")
        if run:
            Figures(run)


@solara.component
def Figures(run: Run) -> None:
    with solara.Div(classes=["answers"]):
        for answer in headlines(run.results):
            with solara.Div():
                solara.Text(answer.question)
                solara.Text(answer.figure, classes=["figure"])
    for note in run.results.notes:
        solara.Text(f"Note: {note}")
    latest = run.bids[run.bids["week"] == len(run.results.weeks)]
    day: Any = latest.groupby("date")["revenue"].sum().idxmax() if len(latest) else run.days[-1]
    charts = [
        chart(run, "bids_by_week"),
        chart(run, "prices"),
        chart(run, "merit_order", day),
        chart(run, "equilibrium"),
    ]
    with solara.Div(classes=["charts"]):
        for each in charts:
            Plot(figure=figure(each) | {"config": CONFIG})


@solara.component_vue("plot.vue")
def Plot(figure: dict[str, Any]) -> None:
    """Solara's FigurePlotly sends all of plotly.js with every figure; this loads it once."""


def _progress(market: MarketModel, run: Run | None) -> str:
    if run is None:
        return f"Week 0 of {market.weeks}: press Step or ▶"
    weeks = run.results.weeks
    return f"Week {len(weeks)} of {market.weeks}, from {weeks['start'].iloc[-1]:%Y-%m-%d}"


def _in_force(market: MarketModel) -> str:
    rules, run = market._case.settings.market, market._run
    playing = Counter(agent.strategy_name for agent in market._consumers.values())
    return (
        f"{market._case.settings.description} Rules: {rules.rules}, {rules.clearing}, {rules.payment}. "
        f"Updates: {run.update}. Rounds: {run.rounds}. "
        f"Strategies: {', '.join(f'{n} {name}' for name, n in playing.items())}."
    )
