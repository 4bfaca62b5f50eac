import pytest


@pytest.fixture(autouse=True)
def _in_an_empty_folder_with_an_empty_cache(monkeypatch, tmp_path, tmp_path_factory):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPSIM_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
