import pytest


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch, no_report):
    """An empty working folder, and no report."""
    monkeypatch.chdir(tmp_path)
