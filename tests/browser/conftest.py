import os
from urllib.parse import urlsplit

import pytest

from benchmarks.browser import chromium, dashboard, find_chromium, laptop
from tests.ui.screen import write_screen


@pytest.fixture(scope="session")
def executable():
    if found := find_chromium():
        return found
    reason = "the browser tests need Chromium on the PATH or in NLNR_CHROMIUM"
    if os.environ.get("NLNR_REQUIRE_BROWSER"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="module")
def browser(executable):
    with chromium(executable) as running:
        yield running


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_screen(tmp_path_factory.mktemp("screen"))


@pytest.fixture(scope="module")
def server(executable, files):
    with dashboard([f"--data-dir={files['response'].parent}"]) as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens an address as a new visitor. No page may ask anything of another computer."""
    pages, requests = [], []

    def open_page(url):
        pages.append(page := laptop(browser))
        page.on("request", lambda request: requests.append(urlsplit(request.url)))
        page.goto(url)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert {url.hostname for url in requests if url.scheme.startswith("http")} == {"127.0.0.1"}
