"""Decks are parsed once for each content, and nothing that befalls the cache changes an import."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import spsim
from spsim.apps.importers import deck_cache, decks
from tests.support.imports import deck, dessem, write


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that have been parsed."""
    names = []
    parse = decks._parse

    def counting(path, *arguments):
        names.append(path.name)
        return parse(path, *arguments)

    monkeypatch.setattr(decks, "_parse", counting)
    return names


def imported(folder, **files):
    spsim.import_scenario(folder, **files)
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def gas_deck(cost=400.17):
    return deck("a", 15, (1, 1, "GAS", 30, 130, cost))


def test_a_second_import_parses_nothing_and_writes_the_same(parsed):
    for name, files in {
        "decomp": {"plants": gas_deck()},
        "dessem": {"plants": dessem(), "load": "day"},
    }.items():
        assert imported(f"{name}-1", **files) == imported(f"{name}-2", **files)
    assert parsed == ["dadger.rv0", "dadgnl.rv0", "pdo_term.dat", "pdo_sist.dat"]


def test_a_changed_deck_is_parsed_again(parsed):
    imported("first", plants=gas_deck())
    assert b"555.55" in imported("second", plants=gas_deck(555.55))["plants.csv"]
    assert parsed == ["dadger.rv0", "dadgnl.rv0", "dadger.rv0"]


def test_another_format_or_library_shares_no_entry(parsed, monkeypatch):
    imported("first", plants=gas_deck())
    monkeypatch.setattr(deck_cache, "CACHE_FORMAT", 0)
    imported("second", plants="decks")
    monkeypatch.setattr(decks.metadata, "version", lambda library: "0")
    imported("third", plants="decks")
    assert len(parsed) == 6


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b"400.17", b"900.17")]
)
def test_a_damaged_entry_is_replaced(parsed, damage):
    first = imported("first", plants=gas_deck())
    for entry in deck_cache.cache_folder().iterdir():
        entry.write_bytes(damage(entry.read_bytes()))
    assert imported("second", plants="decks") == imported("third", plants="decks") == first
    assert parsed.count("dadger.rv0") == 2


def test_a_cache_that_cannot_be_written_is_only_noted(monkeypatch):
    monkeypatch.setenv("SPSIM_CACHE_DIR", write("a-file", "not a folder"))
    record = spsim.import_scenario("out", plants=gas_deck())
    assert sum("cannot be written" in note for note in record.notes) == 1


def test_readers_beside_writers_see_a_whole_entry():
    entry = {"plants": {"cost": list(range(20_000))}}

    def store_and_load(_):
        return deck_cache.store_entry("key", entry) and deck_cache.load_entry("key") == entry

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(store_and_load, range(24)))
    assert [path.name for path in deck_cache.cache_folder().iterdir()] == ["key.deck"]


def test_the_cache_keeps_within_its_size(monkeypatch):
    monkeypatch.setattr(deck_cache, "MOST_BYTES", 300)
    for key in "abcdef":
        deck_cache.store_entry(key, {"plants": {"cost": [1]}})
    assert 0 < sum(path.stat().st_size for path in deck_cache.cache_folder().iterdir()) <= 300


def test_a_user_without_a_home_folder_imports_without_a_cache(monkeypatch):
    def no_such_user(_):
        raise KeyError

    for name in ("SPSIM_CACHE_DIR", "HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pytest.importorskip("pwd"), "getpwuid", no_such_user)
    record = spsim.import_scenario("out", plants=dessem(), load="day")
    assert sum("no home folder" in note for note in record.notes) == 1
    assert sorted(path.name for path in Path().iterdir()) == ["day", "out"]
