"""CBC runs whatever the temporary folder, leaves nothing in it, and is never replaced in silence."""

import os
import tempfile

import pulp
import pytest

import spsim
from spsim.bidding.solvers import backend, cbc
from spsim.bidding.solvers.backend import Backend
from tests.support.markets import flat

PROFIT = 40 * (900 - 100) - 500


@pytest.fixture
def mill(tmp_path):
    """An activation cost is enough to need a MILP."""
    consumers = {"Mill": {"max_volume": 10, "linear_cost": 100, "activation_cost": 500}}
    return flat(500, [(900, 1000)], consumers, hours=4).write(tmp_path / "scenario")


@pytest.fixture
def use_temporary_folder(monkeypatch):
    def use(folder):
        for variable in ("TMPDIR", "TMP", "TEMP"):
            monkeypatch.setenv(variable, str(folder))
        monkeypatch.setattr(tempfile, "tempdir", None)

    return use


@pytest.fixture(autouse=True)
def forget_whether_cbc_runs():
    cbc.why_cbc_cannot_run.cache_clear()
    backend._warn_once.cache_clear()
    yield
    cbc.why_cbc_cannot_run.cache_clear()


@pytest.mark.parametrize("name", ["my temp", "João Conceição", "临时", "-solve", "a'b&c;$d", "x" * 200])
def test_cbc_runs_in_any_temporary_folder(tmp_path, mill, use_temporary_folder, caplog, name):
    folder = tmp_path / name
    folder.mkdir()
    use_temporary_folder(folder)
    assert spsim.bid(mill, "Mill", backend="cbc").profit == pytest.approx(PROFIT)
    assert Backend().resolved() == "cbc"
    assert not list(folder.iterdir())
    assert not caplog.records


@pytest.mark.parametrize("fault", ["missing", "read-only"])
def test_a_temporary_folder_that_cannot_be_written_is_passed_over(
    tmp_path, mill, use_temporary_folder, fault
):
    folder = tmp_path / "temp"
    if fault == "read-only":
        folder.mkdir(mode=0o500)
        if os.access(folder, os.W_OK):
            pytest.skip("this user can write anywhere")
    use_temporary_folder(folder)
    assert spsim.bid(mill, "Mill", backend="cbc").profit == pytest.approx(PROFIT)


def test_a_failed_solve_leaves_no_files(tmp_path, mill, use_temporary_folder, monkeypatch):
    def unreadable(*_):
        raise IndexError("a solution file cut short")

    folder = tmp_path / "temp"
    folder.mkdir()
    use_temporary_folder(folder)
    monkeypatch.setattr(pulp.COIN_CMD, "readsol_MPS", unreadable)
    with pytest.raises(spsim.SolverError, match="CBC failed"):
        spsim.bid(mill, "Mill")
    assert not list(folder.iterdir())


@pytest.mark.parametrize("cause", ["does not start", "no temporary folder"])
def test_highs_stands_in_and_says_why(tmp_path, mill, monkeypatch, caplog, cause):
    if cause == "does not start":
        monkeypatch.setattr(cbc, "cbc_path", lambda: str(tmp_path / "cbc"))
    else:
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert spsim.bid(mill, "Mill").profit == pytest.approx(PROFIT)
    assert Backend().resolved() == "highs"
    [warning] = caplog.messages
    assert "HiGHS" in warning
    assert cause in warning
    with pytest.raises(spsim.SolverError, match=f"CBC failed.*{cause}"):
        spsim.bid(mill, "Mill", backend="cbc")
