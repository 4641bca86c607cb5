"""A real server, started by the command, and a real browser."""

import shutil

import pytest

from tests.app.driving import Tab, running_app


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("uploads")) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium")).new_context()


@pytest.fixture
def tab(app, browser):
    tab = Tab(browser.new_page(), app.address)
    yield tab
    tab.page.close()
    assert tab.complaints == []
