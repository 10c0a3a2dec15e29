import warnings

import openpyxl
import pytest

import pmlib


@pytest.fixture(autouse=True)
def unexpected_warnings_fail(request):
    if request.node.get_closest_marker("filterwarnings"):
        yield
        return
    with warnings.catch_warnings():
        warnings.simplefilter("error", pmlib.PmlibWarning)
        yield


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
