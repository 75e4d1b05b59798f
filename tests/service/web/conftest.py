import pytest
from playwright.sync_api import expect

from tests.service.harness import PATIENCE_S
from tests.service.web.browser import CHROMIUM, DESKTOP, Visit, chromium


@pytest.fixture(scope="module")  # no wider: Playwright holds this thread's event loop
def browser():
    if CHROMIUM is None:
        pytest.skip("needs the package chromium")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails on any console error, and on any request to elsewhere."""
    visits = []

    def open_page(url, device=DESKTOP, **options):
        # Without motion the page draws once for each fix, which spares the test's CPU time.
        context = browser.new_context(**device, **{"reduced_motion": "reduce", **options})
        context.set_default_timeout(PATIENCE_S * 1000)
        visits.append(Visit(context.new_page(), url))
        return visits[-1]

    yield open_page
    for each in visits:
        each.page.context.close()
    assert [problem for each in visits for problem in each.problems()] == []
