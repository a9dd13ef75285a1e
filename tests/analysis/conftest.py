import pytest

import nlnr


@pytest.fixture(scope="session")
def cohort():
    """Wide enough for the route that the genome takes."""
    return nlnr.simulated_cohort(lines=200, genes=2050, mutations=30, drugs=4)


@pytest.fixture(scope="session")
def everything(cohort):
    """All features and drugs, from one thread and no cache."""
    runtime = nlnr.Runtime(threads=1, cache=False)
    return nlnr.analyze(cohort, settings=nlnr.Settings(screen="all"), runtime=runtime).table


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NLNR_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"
