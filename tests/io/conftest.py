import warnings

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
