import pytest


@pytest.fixture(autouse=True)
def strict(unexpected_warnings_fail):
    """A reader that warns without cause fails its test."""


@pytest.fixture
def file(tmp_path):
    """Write a table whose rows are separated by bars."""

    def file(text):
        (tmp_path / "plan.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / "plan.csv"

    return file
