"""The measurements behind benchmarks.ipynb, one module an area."""

import statistics
import time


def seconds(function, *, repeats=3):
    """The median wall-clock time of `function()`, and its last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - began)
    return statistics.median(times), result
