import base64
import warnings

import pytest

import pmlib
from pmlib import viz


def draw(level):
    if level == 3:
        raise pmlib.InfeasibleError("<b>too high</b>")
    if level == 4:
        warnings.warn("Mind the gap.", pmlib.PmlibWarning, stacklevel=1)
    figure, ax = viz.subplots(size=(2, 2))
    ax.set_title(str(1 / level))
    return figure, f"level {level}"


def panel_at(level):
    return viz.Panel(draw, level=viz.slider("Level", level, 0, 4, 1))


def test_the_first_picture_is_saved_and_a_slider_changes_it():
    panel = panel_at(1)
    first = base64.b64decode(panel._repr_mimebundle_()["image/png"])
    assert first == panel.png
    panel.controls["level"].value = 2
    assert panel.png not in (first, b"")
    assert panel.message == "level 2"


@pytest.mark.parametrize(("level", "message"), [(3, "too high"), (0, "ZeroDivisionError")])
def test_an_error_replaces_the_picture_and_the_panel_recovers(level, message):
    panel = panel_at(1)
    first = panel.png
    panel.controls["level"].value = level
    assert message in panel.message
    assert "<b>" not in panel._status.value
    assert not panel.png
    panel.controls["level"].value = 1
    assert panel.png == first


def test_only_a_bug_in_the_first_drawing_is_raised():
    assert "too high" in panel_at(3).message
    with pytest.raises(ZeroDivisionError):
        panel_at(0)


def test_a_warning_joins_the_caption():
    assert panel_at(4).message == "level 4 Mind the gap."


def test_a_slider_widens_to_hold_its_value():
    assert viz.slider("Budget", 50.0, 0.0, 10.0, 0.5).value == 50
