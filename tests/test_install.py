"""Both commands work from an installed copy, far from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from pmlib.bundled import NOTEBOOKS, ROOT


def run(*words, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="expects a POSIX environment layout")
@pytest.mark.parametrize("source", [wheel, git_url])
def test_init_and_reproduce_work_after_installing(source, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    python, command = tmp_path / "env/bin/python", tmp_path / "env/bin/pmlib"
    # The new environment borrows our dependencies, so that the test needs no network.
    packages = next((tmp_path / "env").glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    run(python, "-m", "pip", "install", *options, source(tmp_path), cwd=tmp_path)
    found = run(python, "-c", "import pmlib; print(pmlib.example('house.csv'))", cwd=tmp_path)
    assert found.startswith(str(packages.resolve()))

    run(command, "init", "course", cwd=tmp_path)
    copied = {path.name for path in tmp_path.glob("course/notebooks/*.ipynb")}
    assert copied == {path.name for path in NOTEBOOKS.glob("*.ipynb")}
    assert not [*packages.glob("tools"), *packages.rglob("publish.py")]
    run(command, "reproduce", "regulation_1_company", cwd=tmp_path)
    assert (tmp_path / "output/figures/regulation_table4.pdf").exists()
