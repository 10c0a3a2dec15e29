import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public():
    """The folder of public data sets, which the project does not ship."""
    folder = os.environ.get("PMLIB_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PMLIB_PUBLIC_DATA does not point at the public data sets")
    return Path(folder)
