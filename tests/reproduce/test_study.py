import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import pmlib
from pmlib.reproduce import run_study, study
from pmlib.reproduce.fingerprint import fingerprint

# As a notebook would define it. Each call leaves a mark, so that tests can count the work done.
SOURCE = """
import os, time, uuid
import pmlib

stretch = 1
def longest(network):
    return stretch * pmlib.critical_path(network).makespan

def task(seed):
    open(os.path.join(marks.decode(), f"{seed}-{uuid.uuid4().hex}"), "w").close()
    time.sleep(pause)
    if seed == 3:
        raise pmlib.SolverError("no luck")
    return {"makespan": longest(pmlib.random_network(12, seed=seed))}
"""
TASKS = [{"seed": seed} for seed in range(12)]
EXPECTED = pd.DataFrame(
    {"seed": seed, "makespan": pmlib.critical_path(pmlib.random_network(12, seed=seed)).makespan}
    for seed in range(12)
    if seed != 3
)


@pytest.fixture
def marks(tmp_path, monkeypatch):
    monkeypatch.setenv("PMLIB_OUTPUT", str(tmp_path / "output"))
    monkeypatch.setenv("PMLIB_JOBS", "1")
    (tmp_path / "marks").mkdir()
    return tmp_path / "marks"


def define(marks, source=SOURCE, pause=0):
    # As bytes, because a folder named by text would count as an input.
    cell = {"__name__": "__main__", "marks": bytes(marks), "pause": pause}
    exec(source, cell)
    return cell["task"]


def count(marks):
    return len(list(marks.iterdir()))


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_workers_do_not_change_the_table_and_failures_show(marks, jobs, monkeypatch, capsys):
    monkeypatch.setenv("PMLIB_JOBS", jobs)
    result = run_study(define(marks), TASKS, name="demo")
    pd.testing.assert_frame_equal(result.table, EXPECTED)
    assert result.failures.to_dict("records") == [{"seed": 3, "error": "SolverError: no luck"}]
    assert "1 of 12 tasks failed" in capsys.readouterr().out


def test_finished_tasks_are_reused_and_a_damaged_file_is_not(marks, tmp_path):
    run_study(define(marks), TASKS[:5], name="demo")
    next((tmp_path / "output").rglob("*.pickle")).write_bytes(b"")
    pd.testing.assert_frame_equal(run_study(define(marks), TASKS, name="demo").table, EXPECTED)
    assert count(marks) == 12 + 1


@pytest.mark.parametrize("edit", [("stretch = 1", "stretch = 2"), ("stretch *", "2 * stretch *")])
def test_a_changed_global_or_helper_is_never_served_stale(marks, edit):
    run_study(define(marks), TASKS, name="demo")
    changed = run_study(define(marks, SOURCE.replace(*edit)), TASKS, name="demo")
    assert list(changed.table["makespan"]) == list(2 * EXPECTED["makespan"])


def test_a_changed_package_is_never_served_stale(marks, monkeypatch):
    run_study(define(marks), TASKS, name="demo")
    monkeypatch.setattr(study, "installation", lambda: "another release")
    run_study(define(marks), TASKS, name="demo")
    assert count(marks) == 24


def test_keys_follow_a_files_contents_and_ignore_what_a_record_has_cached(tmp_path):
    file = tmp_path / "plan.csv"
    keys = set()
    for text in ("a", "b"):
        file.write_text(text)
        keys.add(fingerprint({"file": str(file)}))
    assert len(keys) == 2
    used = pmlib.random_network(6)
    pmlib.critical_path(used)
    assert fingerprint(used) == fingerprint(pmlib.random_network(6))


@pytest.mark.parametrize("kind", [str, Path])
@pytest.mark.parametrize(
    ("named", "edited"),
    [
        ("site", "site/activities.csv"),
        ("site", "site/north/activities.csv"),
        (".", "activities.csv"),
        ("plan[1].csv", "plan[1].resources.csv"),
    ],
)
def test_keys_follow_folders_and_companion_tables(kind, named, edited, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site/north").mkdir(parents=True)
    Path("plan[1].csv").touch()
    keys = [fingerprint(kind(named))]
    for text in ("a", "b", "a"):
        Path(edited).write_text(text)
        keys.append(fingerprint(kind(named)))
    assert len(set(keys)) == 3
    assert keys[1] == keys[3]


def test_a_word_that_happens_to_name_the_output_folder_is_no_input(marks, monkeypatch):
    monkeypatch.chdir(marks.parent)
    task = define(marks, SOURCE.replace('makespan": ', 'output": '))
    for _ in range(2):
        run_study(task, TASKS, name="demo")
    assert count(marks) == 12


def test_a_bug_in_a_task_is_raised_and_not_counted(marks):
    with pytest.raises(ZeroDivisionError):
        run_study(lambda seed: {"ratio": 1 / seed}, TASKS, name="demo")


def study_notebook(write_notebook, marks):
    ending = (
        "from pmlib.reproduce import Report, run_study\n"
        f"Report('demo').table(run_study(task, {TASKS}, name='demo').table, 'result', '')"
    )
    return write_notebook("demo", f"marks = {bytes(marks)!r}\npause = 0.5", SOURCE, ending)


@pytest.mark.slow
def test_a_killed_run_resumes(marks, write_notebook, command, tmp_path):
    notebook = study_notebook(write_notebook, marks)
    words = [sys.executable, "-m", "pmlib", "reproduce", notebook, "--jobs", "1"]
    with subprocess.Popen(words, cwd=tmp_path) as first:
        wait_for(lambda: count(marks) >= 5 or first.poll() is not None)
        parent = psutil.Process(first.pid)
        for process in [parent, *parent.children(recursive=True)]:
            process.kill()
    kept = len(list((tmp_path / "output").rglob("*.pickle")))
    started = count(marks)
    assert 0 < kept < 12

    assert command("reproduce", notebook, "--jobs", "2").returncode == 0
    assert count(marks) == started + 12 - kept
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "output/tables/demo_result.csv"), EXPECTED)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_a_run_keeps_its_folder_to_itself_and_leaves_no_process(
    ending, marks, write_notebook, command, tmp_path
):
    notebook = study_notebook(write_notebook, marks)
    words = [sys.executable, "-m", "pmlib", "reproduce", notebook, "--jobs", "2"]
    with subprocess.Popen([*words, "-p", "pause", "600"], cwd=tmp_path) as first:
        wait_for(lambda: count(marks) >= 2 or first.poll() is not None)
        family = psutil.Process(first.pid).children(recursive=True)
        second = command("reproduce", notebook)
        getattr(first, ending)()
    assert len(family) >= 4  # a worker, its kernel and the study's two workers
    assert second.returncode == 2
    assert "Another run is writing" in second.stderr
    wait_for(lambda: not any(map(is_alive, family)))
    assert command("reproduce", write_notebook("next", "x = 1")).returncode == 0


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGKILL")
def test_a_cluster_that_loses_a_worker_loses_no_result(marks, write_notebook, tmp_path):
    distributed = pytest.importorskip("distributed")
    notebook = study_notebook(write_notebook, marks)
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", **loopback
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        words = [sys.executable, "-m", "pmlib", "reproduce", notebook]
        with subprocess.Popen(
            [*words, "--scheduler", cluster.scheduler_address], cwd=tmp_path
        ) as run:
            wait_for(lambda: count(marks) >= 3 or run.poll() is not None)
            os.kill(victim, signal.SIGKILL)
        assert run.returncode == 0
        assert cluster.scheduler.n_tasks >= 12
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "output/tables/demo_result.csv"), EXPECTED)
