"""Saving an answer: its tables, a workbook and the page for the consumer."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from spsim.apps.advice.adviser import Adviser
from spsim.apps.advice.answers import Advice, Backtest, Baseline, Statement
from spsim.apps.advice.language import Language
from spsim.apps.advice.page import page_of
from spsim.results.saving import check_target, write_folder
from spsim.results.workbook import CHOICES, WORKBOOK
from spsim.scenario.folder import PathLike
from spsim.text import valid_unicode

PAGE = "page.html"
_KINDS = {Baseline: "baseline", Advice: "advise", Backtest: "backtest", Statement: "settle"}
"""A folder's kind is the name of the command that made it."""
_IF_ANY = ("sites", "bidders")
"""The tables that only a pool or a portfolio has."""


def check_folder(
    out: PathLike | None, answer_type: type[Baseline | Advice | Backtest | Statement], overwrite: bool
) -> None:
    """Refuse a folder that could not take an answer, before the work of finding it."""
    if out is not None:
        tables = [f"{field.name}.csv" for field in fields(answer_type) if field.type is pd.DataFrame]
        check_target(Path(out), [*tables, WORKBOOK, PAGE], overwrite, kind=_KINDS[answer_type])


def save(
    answer: Baseline | Advice | Backtest | Statement, adviser: Adviser, out: PathLike, overwrite: bool
) -> None:
    """Write all of an answer's files, or none. One consumer's advice is saved with its track record."""
    tables = {name: value for name, value in vars(answer).items() if isinstance(value, pd.DataFrame)}
    figures = {name: value for name, value in vars(answer).items() if name not in tables}
    tables = {name: table for name, table in tables.items() if len(table) or name not in _IF_ANY}
    past = adviser.track_record(answer) if isinstance(answer, Advice) and answer.consumer else ""
    if isinstance(past, Backtest):
        tables |= {"past_policies": past.policies, "past_bids": past.bids}
    if isinstance(answer, Advice):
        tables["bids"] = _as_form(answer.bids, adviser.language)
    files = {PAGE: valid_unicode(page_of(answer, adviser, past)).encode()}
    about = {"kind": _KINDS[type(answer)], "lang": adviser.language.code, **figures}
    write_folder(Path(out), about, files, tables=tables, xlsx=True, overwrite=overwrite, same_kind_only=True)


def _as_form(bids: pd.DataFrame, language: Language) -> pd.DataFrame:
    """Return a sheet whose outcomes are chosen from a list in the workbook."""
    form = bids.copy()
    form.attrs[CHOICES] = {
        "outcome": [language.say("called"), language.say("not called"), language.say("withdrawn")]
    }
    return form
