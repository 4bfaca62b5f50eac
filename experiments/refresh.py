"""Run studies again, and rewrite their tables in docs/studies.md: python -m experiments.refresh [STUDY ...]

`published.toml` records each table's rows, and those of a sample of the study that takes only seconds. The tests hold
the manual to the first and today's code to the second, so a change that moves a sample asks for its study again.
The sentences around a table are not rewritten: read them against what the study prints.
"""

import re
import tempfile
import time
import tomllib
from argparse import ArgumentParser
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import tomli_w

import spsim
from experiments import (
    baseline_gaming,
    far_sighted,
    learnt_prices,
    manual_rows,
    minimum_volume,
    random_days,
    real_rules,
    savings,
    uniform_price,
    update_rules,
)

PAGE = Path(__file__).parents[1] / "docs/studies.md"
RECORD = Path(__file__).with_name("published.toml")
ON_THE_REAL_YEAR = ("update_rules", "far_sighted")


@dataclass(frozen=True)
class Table:
    """How to work out one of the manual's tables, as lines of Markdown."""

    rows: Callable[[], list[str]]
    sample: Callable[[], list[str]]
    """Some of its rows, or where none is quick, the rows of a shorter run."""


def tables(real_year: str = "") -> dict[str, Table]:
    """Return the tables by study, in the manual's order. Those of `ON_THE_REAL_YEAR` need its folder."""
    duopoly = learnt_prices.Setup(weeks=20, measured_weeks=5, learners=("roth_erev", "similar_days"))
    return {
        "random_days": Table(
            rows=lambda: manual_rows.of_random_days(random_days.main()),
            sample=lambda: manual_rows.of_random_days(random_days.main(days=30)),
        ),
        "update_rules": Table(
            rows=lambda: manual_rows.of_update_rules(update_rules.main(real_year)),
            sample=sample_of_update_rules,
        ),
        "real_rules": Table(
            rows=lambda: manual_rows.of_real_rules(real_rules.main()),
            sample=lambda: manual_rows.of_real_rules(
                {case: real_rules.outcome(case) for case in ("paper", "brazil")}
            ),
        ),
        "uniform_price": Table(
            rows=lambda: manual_rows.of_uniform_price(uniform_price.main()),
            sample=sample_of_uniform_price,
        ),
        "minimum_volume": Table(
            rows=lambda: manual_rows.of_minimum_volume(minimum_volume.main()),
            sample=lambda: manual_rows.of_minimum_volume({"1 MW": minimum_volume.outcome(1, weeks=2)}),
        ),
        "savings": Table(
            rows=lambda: manual_rows.of_savings(savings.main()),
            sample=sample_of_savings,
        ),
        "baseline_gaming": Table(
            rows=lambda: manual_rows.of_baseline_gaming(baseline_gaming.main()),
            sample=sample_of_baseline_gaming,
        ),
        "far_sighted": Table(
            rows=lambda: manual_rows.of_far_sighted(far_sighted.main(real_year, ["5", "8"])),
            sample=lambda: manual_rows.of_far_sighted(
                {"5": far_sighted.profits_in_seat("paper-linear", "5")}
            ),
        ),
        "learnt_prices": Table(
            rows=lambda: manual_rows.of_learnt_prices(learnt_prices.SETUPS),
            sample=lambda: manual_rows.of_learnt_prices({"false-fixed-point": duopoly}),
        ),
    }


def sample_of_update_rules() -> list[str]:
    short: dict[str, object] = {
        "weeks": 3,
        "start": "2025-09-06",
        "max_rounds": 5,
        "updates": ["sequential", "simultaneous"],
    }
    return manual_rows.of_update_rules({"paper": update_rules.study("demo", "paper", **short)})


def sample_of_uniform_price() -> list[str]:
    cases = ["paper uniform truthful", "paper uniform equilibrium", "brazil uniform truthful"]
    return manual_rows.of_uniform_price({case: uniform_price.outcome(*case.split()) for case in cases})


def sample_of_savings() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        cases = savings.cases(Path(folder), weeks=1, start_ups=False)
        market = savings.write_market(Path(folder), weeks=1, start_ups=True, spot_price=None)
        results = spsim.run(market, dispatch="commitment", strategy="truthful")
    cases["commitment truthful"] = savings.outcome(results, results.hours["spot_price"])
    return manual_rows.of_savings(cases)


def sample_of_baseline_gaming() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        market = baseline_gaming.write_market(Path(folder))
        cases = {name: baseline_gaming.outcome(market, name, inflation=10) for name in ("ccee", "pjm")}
    return manual_rows.of_baseline_gaming(cases)


def find_rows(page: str, study: str) -> re.Match[str]:
    """Find the first table after a study's command. The group `rows` is all of it but the heading."""
    found = re.search(
        rf"python -m experiments\.{study}\b.*?^\|---[^\n]*\n(?P<rows>(?:\|[^\n]*\n)+)",
        page,
        re.DOTALL | re.MULTILINE,
    )
    if found is None:
        raise ValueError(f"{PAGE.name} has no table after `python -m experiments.{study}`")
    return found


def read_record() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(RECORD.read_text(encoding="utf-8"))


def refresh(study: str, table: Table) -> None:
    """Run one study, write its rows into the manual and the record, and print those that changed."""
    started = time.monotonic()
    sample = table.sample()
    rows = table.rows()

    page = PAGE.read_text(encoding="utf-8")
    old = find_rows(page, study)
    start, end = old.span("rows")
    PAGE.write_text(page[:start] + "\n".join(rows) + "\n" + page[end:], encoding="utf-8", newline="\n")
    record = read_record() | {study: {"rows": rows, "sample": sample}}
    RECORD.write_text(tomli_w.dumps(record), encoding="utf-8", newline="\n")

    changed = [row for row in rows if row not in old["rows"].splitlines()]
    print(f"{study}: {len(changed)} of {len(rows)} rows changed, in {time.monotonic() - started:.0f} s")
    if changed:
        print(*changed, "Read the sentences around this table again.", sep="\n")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"by default all: {', '.join(tables())}")
    parser.add_argument("--real-year", default="", metavar="DIR", help="the folder of the real year")
    arguments = parser.parse_args()
    known = tables(arguments.real_year)
    chosen = arguments.studies or list(known)
    if unknown := set(chosen) - set(known):
        parser.error(f"unknown studies {sorted(unknown)}; choose from {', '.join(known)}")
    for name in ON_THE_REAL_YEAR:
        if name in chosen and not arguments.real_year:
            parser.error(f"{name} needs --real-year; give it, or name the other studies")
    for name in chosen:
        refresh(name, known[name])
