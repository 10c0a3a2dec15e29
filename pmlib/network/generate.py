"""Random project networks of a given order strength."""

import math

from pmlib.errors import Seed, check_number, seeded
from pmlib.network.project import Link, Project

MAX_RANDOM_ACTIVITIES = 2000  # the work grows with the number of pairs


def random_network(activities: int, *, order_strength: float = 0.5, seed: Seed = 0) -> Project:
    """A random project with whole durations from 1 to 10 and ids "1", "2", ...

    It starts from a single chain and frees one directly linked pair at a time, chosen uniformly,
    until the share `order_strength` of all pairs (rounded down) is still ordered. Adding random
    links to an empty network instead would give differently shaped projects.
    """
    count = int(
        check_number("activities", activities, low=1, high=MAX_RANDOM_ACTIVITIES, whole=True)
    )
    pairs = math.comb(count, 2)
    kept = math.floor(check_number("order_strength", order_strength, high=1) * pairs + 1e-9)
    rng = seeded(seed)

    # Bit sets of everything before and after each activity; `links` is the transitive reduction.
    before = [(1 << row) - 1 for row in range(count)]
    after = [(1 << count) - (2 << row) for row in range(count)]
    links = [(row, row + 1) for row in range(count - 1)]
    into = [{row - 1} if row else set() for row in range(count)]
    out_of = [{row + 1} if row + 1 < count else set() for row in range(count)]
    for draw in rng.random(pairs - kept).tolist():
        chosen = int(draw * len(links))
        links[chosen], links[-1] = links[-1], links[chosen]
        tail, head = links.pop()
        after[tail] ^= 1 << head
        before[head] ^= 1 << tail
        out_of[tail].remove(head)
        into[head].remove(tail)
        # Only a pair that ran through the freed link can have lost its last go-between.
        exposed = [(tail, j) for j in sorted(out_of[head])]
        exposed += [(i, head) for i in sorted(into[tail])]
        for i, j in exposed:
            if not after[i] & before[j]:
                links.append((i, j))
                out_of[i].add(j)
                into[j].add(i)

    ids = [str(row + 1) for row in range(count)]
    return Project(ids, rng.integers(1, 11, count), [Link(ids[i], ids[j]) for i, j in links])
