from functools import cache

import pytest
from playwright.sync_api import expect

from tests.service.harness import PATIENCE_S
from tests.service.web.browser import CHROMIUM, DESKTOP, PHONE, Tab, chromium


@pytest.fixture(scope="module")  # no wider: Playwright holds this thread's event loop
def browser():
    if CHROMIUM is None:
        pytest.skip("needs the package chromium")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def window(browser):
    """A window for each kind of device. Tests share it, as it costs four times what a tab does."""

    @cache
    def of(is_phone):
        # Without motion the page draws once for each fix, which spares CPU time too.
        device = {**PHONE, "color_scheme": "dark"} if is_phone else DESKTOP
        context = browser.new_context(**device, reduced_motion="reduce")
        context.set_default_timeout(PATIENCE_S * 1000)
        context.new_page()  # keeps it open
        return context

    return of


@pytest.fixture
def visit(window):
    """Opens an address. The test fails on any error in the console."""
    visits = []

    def open_page(url, dark_phone=False):
        window(dark_phone).clear_cookies()
        visits.append(Tab(window(dark_phone).new_page(), url))
        return visits[-1]

    yield open_page
    for each in visits:
        each.page.close()
    assert [problem for each in visits for problem in each.problems()] == []
