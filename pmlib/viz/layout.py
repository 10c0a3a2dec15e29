"""Place an acyclic graph in columns, with few crossings and no arc through a node."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import isotonic_regression

from pmlib.arrays import Floats

_LANE = 0.3  # the height that a passing arc needs, in nodes
_SWEEPS = 12


class Layout(NamedTuple):
    """(column, height) of each node, and the points that each arc runs through."""

    nodes: Floats
    routes: list[Floats]


def layered(count: int, arcs: Sequence[tuple[int, int]], *, bundle: bool = False) -> Layout:
    """Sugiyama's method: columns by depth, a waypoint where an arc passes one, barycentres.

    With `bundle`, arcs out of one node share their waypoints, which untangles a dense graph.
    """
    graph = nx.DiGraph(list(arcs))
    graph.add_nodes_from(range(count))
    column = [0] * count
    for depth, generation in enumerate(nx.topological_generations(graph)):
        for node in generation:
            column[node] = depth
    # A node with more arcs out than in shortens them by standing as far right as it can.
    for node in sorted(range(count), key=lambda node: -column[node]):
        if graph.out_degree(node) > graph.in_degree(node) > 0:
            column[node] = min(column[head] for head in graph.successors(node)) - 1

    chains = []
    left, right = defaultdict(list), defaultdict(list)
    waypoints: dict[tuple[int, int], int] = {}
    for arc, (tail, head) in enumerate(arcs):
        keys = [(tail if bundle else arc, at) for at in range(column[tail] + 1, column[head])]
        for key in keys:
            if key not in waypoints:
                waypoints[key] = len(column)
                column.append(key[1])
        chains.append([tail, *(waypoints[key] for key in keys), head])
        for first, second in pairwise(chains[-1]):
            right[first].append(second)
            left[second].append(first)
    layers: list[list[int]] = [[] for _ in range(max(column) + 1)]
    for node, depth in enumerate(column):
        layers[depth].append(node)

    size = np.where(np.arange(len(column)) < count, 1.0, _LANE)
    height = np.zeros(len(column))
    for sweep in range(_SWEEPS):
        for layer in layers[:: -1 if sweep % 2 else 1]:
            near = [(right if sweep % 2 else left)[node] for node in layer]
            if sweep >= _SWEEPS - 4:  # the last sweeps straighten arcs on both sides
                near = [left[node] + right[node] for node in layer]
            wanted = np.array(
                [height[others or [node]].mean() for node, others in zip(layer, near, strict=True)]
            )
            order = np.argsort(wanted, kind="stable")
            layer[:] = [layer[place] for place in order]
            # The nearest heights that keep this order and leave everyone room.
            packed = np.cumsum(size[layer]) - size[layer] / 2
            height[layer] = isotonic_regression(wanted[order] - packed).x + packed

    points = np.column_stack([column, -height])
    return Layout(points[:count], [points[chain] for chain in chains])
