"""A pass through the network under threshold rules, and its derivative, for many draws at once.

This is a fast kernel, tested against `pmlib.critical_path` and finite differences. Arrays have a
row an activity or event, and a column a draw. Activity j has the events 2j (start) and 2j + 1.
"""

import numpy as np
from numba import njit

from pmlib.arrays import Floats, Ints

Network = tuple[
    Ints, Ints, Ints, Floats, Floats
]  # order, first link of an event, source, lag, release


@njit(cache=True, error_model="numpy")
def forward(
    network: Network, rules: Floats, draws: Floats, allowed: Floats, times: Floats, crash: Floats
) -> None:
    """Fill in when the links have `allowed` each event, its actual time, and the crash amounts."""
    order, first, source, lag, release = network
    runs = draws.shape[1]
    for j in order:
        for event in range(2 * j, 2 * j + 2):
            latest = allowed[event]
            for r in range(runs):
                latest[r] = release[j]
            for link in range(first[event], first[event + 1]):
                before, gap = times[source[link]], lag[link]
                for r in range(runs):
                    latest[r] = max(latest[r], before[r] + gap)
        base, slope, limit = rules[0, j], rules[1, j], rules[2, j]
        for r in range(runs):
            ready, due = allowed[2 * j, r], allowed[2 * j + 1, r]
            crash[j, r] = min(max(base + slope * ready, 0.0), limit)
            length = max(draws[j, r] - crash[j, r], 0.0)
            times[2 * j, r] = max(ready, due - length)
            times[2 * j + 1, r] = max(ready + length, due)


@njit(cache=True, error_model="numpy")
def backward(
    network: Network,
    rules: Floats,
    draws: Floats,
    allowed: Floats,
    times: Floats,
    crash: Floats,
    worth: Floats,
    price: Floats,
) -> None:
    """Pass the `worth` of time back along the links that bind.

    `price` comes in as the marginal cost of crashing, and leaves net of the time that it saves.
    """
    order, first, source, lag, _ = network
    runs = draws.shape[1]
    for place in range(len(order) - 1, -1, -1):
        j = order[place]
        base, slope, limit = rules[0, j], rules[1, j], rules[2, j]
        for r in range(runs):
            of_start, of_finish, ready = worth[2 * j, r], worth[2 * j + 1, r], allowed[2 * j, r]
            held = times[2 * j, r] > ready  # by a link into its finish: shorter means later
            if draws[j, r] > crash[j, r]:
                price[j, r] += of_start if held else -of_finish
            reacts = 0 < base + slope * ready < limit
            worth[2 * j, r] = (0.0 if held else of_start + of_finish) + reacts * slope * price[j, r]
            worth[2 * j + 1, r] = of_start + of_finish if held else 0.0
        for event in range(2 * j, 2 * j + 2):
            latest, here = allowed[event], worth[event]
            if np.any(here):
                for link in range(first[event], first[event + 1]):
                    before, there, gap = times[source[link]], worth[source[link]], lag[link]
                    for r in range(runs):
                        passed = here[r] if before[r] + gap == latest[r] else 0.0
                        there[r] += passed
                        here[r] -= passed
