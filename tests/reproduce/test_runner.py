from pathlib import Path

import nbformat
import pandas as pd
import pytest

from pmlib import InputError
from pmlib.cli import main
from pmlib.reproduce.catalog import find_notebooks, parameters_for
from tools.publish import keep_outputs, write_figures

PARAMETERS = "size = 2\nrate = 0.5\nlabel = 'a'\nsteps = [1, 2]\nloud = False\nscale = 'quick'"
REPORTING = """
from pmlib import viz
from pmlib.reproduce import Report
report = Report("demo")
report.compare("Table 1", "a | b", printed=3, ours=size, tolerance=0)
report.figure(viz.subplots()[0], f"size{size}", "<b>empty</b>")
report.table(report.scorecard(), "rows", "Rows")
viz.Panel(lambda: viz.subplots()[0])
"""


def test_parameters_take_the_types_of_their_defaults(write_notebook):
    notebooks = find_notebooks([write_notebook("a", PARAMETERS), write_notebook("b", "size = 1")])
    given = {"size": "3", "rate": "1", "label": "007", "steps": "[3,4]", "loud": "true"}
    assert parameters_for(notebooks, given, "paper") == [
        {"scale": "paper", "size": 3, "rate": 1, "label": "007", "steps": [3, 4], "loud": True},
        {"size": 3},
    ]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sise": "3"}, "Did you mean 'size'"),
        ({"size": "2.5"}, "size must be of type int"),
        ({"size": "True"}, "size must be of type int"),
        ({"rate": "high"}, "rate must be of type float"),
        ({"steps": "['a']"}, "steps must be of type list"),
        ({"scale": "huge"}, "quick, paper"),
    ],
)
def test_a_wrong_parameter_is_an_error(write_notebook, given, message):
    with pytest.raises(InputError, match=message):
        parameters_for(find_notebooks([write_notebook("a", PARAMETERS)]), given)


def test_notebooks_are_found_by_paper_and_misspellings_are_helped(capsys):
    assert all(found.name.startswith("regulation_") for found in find_notebooks(["regulation"]))
    assert "benchmarks" not in [found.name for found in find_notebooks()]
    assert main(["reproduce", "basics_1_network"]) == 2
    assert "Did you mean 'basics_1_networks'" in capsys.readouterr().err


def test_the_output_may_not_replace_the_notebooks(capsys):
    checkout = find_notebooks()[0].path.parents[1]
    assert main(["reproduce", "basics_1_networks", "--out", str(checkout)]) == 2
    assert "would overwrite" in capsys.readouterr().err


@pytest.mark.slow
def test_a_failure_names_its_cell_after_the_rest_have_run(write_notebook, command, tmp_path):
    broken = write_notebook("broken", "y = 1", "x = 1", "x / 0")
    good = write_notebook("good", PARAMETERS, REPORTING)
    run = command("reproduce", broken, good, "-p", "size", "3", "--jobs", "1")
    assert run.returncode == 1
    assert "broken failed in cell 3 (x / 0): ZeroDivisionError" in run.stderr

    output = tmp_path / "output"
    assert list(pd.read_csv(output / "scorecard.csv")["verdict"]) == ["reproduced"]
    page = (output / "index.html").read_text()
    assert "figures/demo_size3.png" in page
    assert "ZeroDivisionError" in page
    assert "<b>" not in page
    assert "<i>" not in page

    # A second run replaces all that the first one left.
    assert command("reproduce", good).returncode == 0
    assert {file.name for file in output.glob("figures/*")} == {"demo_size2.png", "demo_size2.pdf"}
    assert list(pd.read_csv(output / "scorecard.csv")["verdict"]) == ["not reproduced"]

    write_figures(output, tmp_path / "figures")
    assert (tmp_path / "figures" / "demo_size2.png").exists()
    assert (tmp_path / "figures" / "tables" / "demo_rows.csv").exists()
    assert "[Rows](tables/demo_rows.csv)" in (tmp_path / "figures" / "gallery.md").read_text()
    assert (
        r"a \| b | 3 | 2 | 0 | **not reproduced**" in (tmp_path / "figures/README.md").read_text()
    )
    keep_outputs(output / "notebooks" / "good.ipynb", Path(good))
    assert set(nbformat.read(good, 4).cells[-1].outputs[0].data) == {"image/png", "text/plain"}
    assert "papermill" not in Path(good).read_text()


@pytest.mark.slow
def test_a_cell_that_hangs_is_stopped(write_notebook, command):
    stuck = write_notebook("stuck", "y = 1", "import time; time.sleep(600)")
    run = command("reproduce", stuck, "--timeout", "10")
    assert run.returncode == 1
    assert "cell 2 (import time; time.sleep(600)): it ran for over 10 s" in run.stderr
