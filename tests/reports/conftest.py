"""Real browsers, which are the system's own: nothing is downloaded here."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def chromium():
    """One for each module, as Playwright's event loop would be in the way of other tests."""
    if not (path := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on the path")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=_QUIET) as browser,
    ):
        yield browser


@pytest.fixture
def page(chromium):
    """A new Playwright page in Chromium."""
    with chromium.new_page() as opened:
        yield opened


@pytest.fixture(scope="module")
def firefox():
    """A Selenium driver, since Playwright cannot drive a released Firefox.

    Mark a test that uses it `thorough`. `firefox.print_page()` gives a PDF in base 64.
    """
    webdriver = pytest.importorskip("selenium.webdriver")
    browser = shutil.which("firefox-esr") or shutil.which("firefox")
    if not (browser and (geckodriver := shutil.which("geckodriver"))):
        pytest.skip("needs Firefox and geckodriver on the path")
    options = webdriver.FirefoxOptions()
    options.binary_location = browser
    options.add_argument("--headless")
    with webdriver.Firefox(options, webdriver.FirefoxService(geckodriver)) as driver:
        driver.implicitly_wait(60)
        yield driver
