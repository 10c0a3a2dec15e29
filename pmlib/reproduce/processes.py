"""Worker processes that leave no kernel or solver behind, however the run ends."""

import multiprocessing
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def tidy_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """A pool whose workers, and all that they started, end with an interruption or with us."""
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _watch_parent) as pool:
        try:
            yield pool
        except BaseException:
            _end([worker.pid for worker in set(multiprocessing.active_children()) - others])
            raise


def _watch_parent() -> None:
    """A parent that is killed outright has no chance to end its workers."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            _end([os.getpid()])

    threading.Thread(target=watch, daemon=True).start()


def _end(workers: list[int | None]) -> None:
    # Kernels have sessions of their own, so no signal to our process group reaches them.
    # All are listed first, because a child cannot be traced once its parent has gone.
    doomed = []
    for pid in workers:
        with suppress(psutil.NoSuchProcess):
            doomed += [*psutil.Process(pid).children(recursive=True), psutil.Process(pid)]
    for process in doomed:
        with suppress(psutil.NoSuchProcess):
            process.kill()
