import warnings

import matplotlib
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

import pmlib
from pmlib import viz
from pmlib.viz import fonts
from pmlib.viz.style import to_png


@pytest.fixture(autouse=True)
def fresh_fonts(monkeypatch):
    monkeypatch.setattr(fonts, "_scripts_without_font", set())
    with matplotlib.rc_context({"font.family": ["sans-serif"]}):
        yield


def chart(name, ax=None):
    return to_png(viz.gantt(pmlib.critical_path(pmlib.Project("A", 1, names=[name])), ax=ax))


@pytest.mark.parametrize("own_axes", [False, True])
@pytest.mark.parametrize("name", ["基础工程", "足場の組み立て", "기초 공사"])
def test_an_installed_font_draws_the_name(name, own_axes):
    if not any("NotoSansCJK" in file for file in font_manager.findSystemFonts()):
        pytest.skip("Noto Sans CJK is not installed")
    ax = Figure().subplots() if own_axes else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        first = chart(name, ax)
    assert [str(warning.message) for warning in caught] == []
    assert own_axes or first != chart(name[::-1])  # boxes would look alike


def test_without_a_font_one_warning_gives_the_remedy(monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chart("基础工程")
        chart("足場の組み立て")
    assert [warning.category for warning in caught] == [pmlib.PmlibWarning]
    assert "Noto Sans CJK" in str(caught[0].message)
