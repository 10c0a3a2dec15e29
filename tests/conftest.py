import os
import shutil
import warnings
from pathlib import Path

import openpyxl
import pytest
from hypothesis import settings

import pmlib

PATIENCE = 300  # seconds for any one step of the browser, on a machine that may be busy
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public():
    """The folder of public data sets, which the project does not ship."""
    folder = os.environ.get("PMLIB_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PMLIB_PUBLIC_DATA does not point at the public data sets")
    return Path(folder)


@pytest.fixture
def page():
    """A page of a headless Chromium."""
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not executable:
        pytest.skip("there is no Chromium on PATH")
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=1000 * PATIENCE)
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET_BROWSER)
        page = browser.new_page(viewport={"width": 1500, "height": 1600})
        page.set_default_timeout(1000 * PATIENCE)
        yield page
        browser.close()


@pytest.fixture
def read(tmp_path):
    """Read a project from text or bytes, by way of a file."""

    def read(contents, name="plan.csv", **options):
        path = tmp_path / name
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return pmlib.read_project(path, **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    """Write sheets of rows. A cell that is a tuple is a value and its number format."""

    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row, values in enumerate(rows, 1):
                for column, value in enumerate(values, 1):
                    value, shown = value if isinstance(value, tuple) else (value, "General")
                    sheet.cell(row, column, value).number_format = shown
        book.save(tmp_path / "plan.xlsx")
        return tmp_path / "plan.xlsx"

    return workbook


@pytest.fixture
def unexpected_warnings_fail(request):
    if request.node.get_closest_marker("filterwarnings"):
        yield
        return
    with warnings.catch_warnings():
        warnings.simplefilter("error", pmlib.PmlibWarning)
        yield
