"""Small tables, with bars between rows, and what the readers find in them."""

import pmlib
from pmlib import crashing, tradeoff

DIAMOND = [4, 6, 5, 7], {(0, 1, "FS", 0), (0, 2, "FS", 0), (1, 3, "FS", 0), (2, 3, "FS", 0)}
BODY = '|A,-,4|B,A,6|C,A,5|D,"B,C",7'
TOTALS, RATES = "|K,-,6,3,100,400|L,K,5,4,200,260", "|K,-,6,3,100,100|L,K,5,4,200,60"


def network(project):
    """Durations and links by position, so that ids and names do not matter."""
    at = project.position
    links = {(at[first], at[second], kind, lag) for first, second, kind, lag in project.links}
    return project.durations.tolist(), links


def every_reader(source, **options):
    """The network, which the crashing and trade-off readers must find too."""
    found = network(pmlib.read_project(source, **options))
    for paper in (crashing, tradeoff):
        assert network(paper.Problem.read(source, **options).project) == found
    return found
