import pytest


@pytest.fixture(autouse=True, scope="session")
def private_folders(tmp_path_factory):
    """Keep tests, and the programs that they start, out of the user's cache and downloads."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NLNR_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("NLNR_DATA_DIR", str(tmp_path_factory.mktemp("data")))
        yield
