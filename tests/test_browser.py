"""A real browser drives a JupyterLab on loopback: run a notebook, move a slider, upload a file."""

import contextlib
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest

from pmlib.bundled import NOTEBOOKS, example

PATIENCE = 300  # seconds for the server to start, on a machine that may be busy
QUIET_SERVER = [
    "--no-browser",
    "--ServerApp.ip=127.0.0.1",
    "--ServerApp.port=0",
    "--ServerApp.allow_root=True",
    "--ServerApp.terminals_enabled=False",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
    "--LabApp.expose_app_in_browser=True",
]
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "extensionmanager-extension/plugin": {"enabled": False},
    "notebook-extension/tracker": {"windowingMode": "none"},  # keeps every cell in the page
}
FOLDERS = (
    "JUPYTER_CONFIG_DIR",
    "JUPYTER_DATA_DIR",
    "JUPYTER_RUNTIME_DIR",
    "JUPYTERLAB_SETTINGS_DIR",
    "JUPYTERLAB_WORKSPACES_DIR",
    "IPYTHONDIR",
)


@contextlib.contextmanager
def jupyterlab(folder):
    """Serve `folder`, with settings of its own. Yields the address and the token."""
    pytest.importorskip("jupyterlab")
    own = {name: folder / f".{name.lower()}" for name in FOLDERS}
    for name, values in SETTINGS.items():
        file = own["JUPYTERLAB_SETTINGS_DIR"] / "@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    token, log = secrets.token_hex(16), folder / ".log"
    environment = os.environ | {name: str(path) for name, path in own.items()}
    with log.open("w") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *QUIET_SERVER],
            cwd=folder,
            env=environment | {"JUPYTER_TOKEN": token},
            stdout=output,
            stderr=output,
        )
    try:
        deadline, address = time.monotonic() + PATIENCE, None
        while not address:
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
            for file in own["JUPYTER_RUNTIME_DIR"].glob("jpserver-*.json"):
                with contextlib.suppress(json.JSONDecodeError):  # still being written
                    address = json.loads(file.read_text())["url"]
        yield address, token
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


def run_notebook(page, address, token, name):
    """Open a notebook, run every cell, and wait until the last has finished."""
    page.goto(f"{address}lab/tree/{name}.ipynb?reset&token={token}")
    page.wait_for_function(
        """name => {
            const notebook = window.jupyterapp?.shell.currentWidget;
            return notebook?.context?.path === name && notebook.context.isReady
                && notebook.sessionContext.session?.kernel?.status === "idle";
        }""",
        arg=f"{name}.ipynb",
    )
    page.evaluate("() => window.jupyterapp.commands.execute('notebook:run-all-cells')")
    errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
    assert errors.all_inner_texts() == []


@pytest.mark.slow
def test_a_planner_uploads_corrects_adds_a_risk_and_saves(page, tmp_path):
    name = "basics_2_your_project"
    shutil.copy(NOTEBOOKS / f"{name}.ipynb", tmp_path)
    good, bad = tmp_path / "shed.csv", tmp_path / "loop.csv"
    good.write_text("ID,Duration,Predecessors\n1,2 wks,\n2,3 days,1FS+4d\n3,1 day,1")
    odd = tmp_path / "odd.csv"
    odd.write_text("id,Xq,predecessors\na,3,\nb,4,a")
    bad.write_text("id,duration,predecessors\n<b>x</b>,1,$y$\n$y$,1,<b>x</b>")

    with jupyterlab(tmp_path) as (address, token):
        from playwright.sync_api import expect

        run_notebook(page, address, token, name)
        panel = page.locator(".widget-vbox", has=page.locator(".widget-upload")).first
        picture = panel.locator("img.widget-image")

        def pixels():
            expect(panel).not_to_contain_text("Working…")
            picture.evaluate("image => image.decode()")
            return picture.screenshot()

        def p80():
            return pd.Timestamp(re.search(r"P80 is (\d+ \w+ \d+)", panel.inner_text())[1])

        def upload(path):
            with page.expect_file_chooser() as chooser:
                panel.locator(".widget-upload").click()
            chooser.value.set_files(path)

        expect(panel).to_contain_text("22 activities")
        first, source = pixels(), picture.get_attribute("src")
        panel.locator(".noUi-handle").first.press("End")
        expect(picture).not_to_have_attribute("src", source)
        second = pixels()
        assert second != first

        upload(bad)
        expect(panel).to_contain_text("cycle: <b>x</b> → $y$ → <b>x</b>")
        expect(picture).to_be_hidden()

        upload(good)
        panel.get_by_placeholder("Start").fill("2027-03-01")
        panel.get_by_placeholder("Start").press("Enter")
        expect(panel).to_contain_text("3 activities finishes on 23 Mar 2027")  # 17 working days
        assert pixels() not in (first, second)

        upload(odd)
        expect(panel).to_contain_text("has no 'duration' column")
        panel.get_by_text("How the file was read").click()
        panel.locator(".widget-accordion").first.locator("select").nth(1).select_option("duration")
        expect(panel).to_contain_text("2 activities finishes on 09 Mar 2027")

        panel.get_by_placeholder("Start").fill("")
        panel.get_by_placeholder("Start").press("Enter")
        upload(example("clinic.xer"))
        expect(panel).to_contain_text("22 activities finishes on 22 Sep 2027")
        before = p80()
        panel.get_by_text("Add a risk").click()
        panel.get_by_placeholder("What may happen").fill("<i>Flood</i> costs $5 or $6")
        panel.get_by_label("Delay").fill("90")
        panel.get_by_label("Delay").press("Enter")
        panel.get_by_role("button", name="Add", exact=True).click()
        expect(panel).to_contain_text("1 risk event may happen")
        after = p80()
        assert after > before
        panel.get_by_role("button", name="Save the report").click()
        with page.expect_download() as download:
            panel.get_by_text("Download it").click()
        saved = (tmp_path / "clinic_report.html").read_text(encoding="utf-8")
        assert download.value.path().read_text(encoding="utf-8") == saved
        assert f"P80 is {after:%d %b %Y}" in saved
