import pytest


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    """The folder in which this test's studies keep their finished runs."""
    monkeypatch.setenv("EPC_RUNS_DIR", str(tmp_path / "client" / "runs"))
    return tmp_path / "client" / "runs"
