import pytest


@pytest.fixture(autouse=True)
def strict(unexpected_warnings_fail):
    """A reader that warns without cause fails its test."""
