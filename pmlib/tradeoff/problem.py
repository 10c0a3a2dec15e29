"""A project whose activities can each be done in several ways."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pmlib.arrays import Floats, Ints, frozen
from pmlib.errors import InputError, check_array, check_number, check_type
from pmlib.formats.notes import Notes
from pmlib.network import Link, Project
from pmlib.network.project import Arcs
from pmlib.tabular.records import InputRecord
from pmlib.tabular.sources import ReadOptions, Source
from pmlib.tradeoff.impacts import Impacts, indicator_weights
from pmlib.tradeoff.tables import DEFAULT_DEVIATION, problem_tables, read_fields


@dataclass(frozen=True, eq=False, repr=False)
class Problem(InputRecord):
    """The network in `project`, and arrays with an entry a mode, grouped by activity.

    `activity` is the position in ``project.ids`` that each mode belongs to, and `modes` its
    label. `scores` holds an array for each impact indicator, `impacts` weights the indicators
    (equally if None) and `activity_weights` the activities, as in (1.3). A cost or duration may
    overrun by the share `cost_deviation` or `time_deviation`. A link in `max_lags` says that the
    successor's end comes at most, not at least, its lag after the predecessor's.
    """

    project: Project
    activity: Ints
    durations: Floats
    costs: Floats
    _: KW_ONLY
    modes: tuple[str, ...] = ()
    scores: Mapping[str, Floats] = field(default_factory=dict)
    impacts: Any = None
    activity_weights: Any = 1.0
    cost_deviation: Any = DEFAULT_DEVIATION
    time_deviation: Any = DEFAULT_DEVIATION
    max_lags: tuple[Link, ...] = ()

    def __post_init__(self) -> None:
        project = self.project
        check_type(project, Project, "pmlib.read_project")
        if project.resources:
            raise InputError(
                f"The trade-off model cannot honour the resource {project.resources[0]!r}. Drop "
                "them all with project.replace(resources=(), capacities=(), demands=None)."
            )
        if not isinstance(self.scores, Mapping):
            raise InputError("scores must be a dict that holds an array for each indicator.")
        self._set(activity=self._checked_activity())
        self._set(modes=self._checked_modes())
        self._set(
            durations=self.per_mode("duration", self.durations),
            costs=self.per_mode("cost", self.costs),
            scores={str(k): self.per_mode(f"{k} score", v) for k, v in self.scores.items()},
            cost_deviation=self.per_mode("cost deviation", self.cost_deviation),
            time_deviation=self.per_mode("time deviation", self.time_deviation),
            activity_weights=project.per_activity("weight", self.activity_weights),
            # A project checks links, and the reversed ones may close cycles, so one at a time.
            max_lags=tuple(Project(project.ids, 0, [link]).links[0] for link in self.max_lags),
        )
        self._set(impacts=indicator_weights(self.impacts, list(self.scores)))
        shown = self.durations[self.first_modes]
        if project.estimates is not None or not np.array_equal(project.durations, shown):
            self._set(project=project.replace(durations=shown, estimates=None))

    @classmethod
    def read(
        cls, path: Source, *, impacts: Impacts = None, **options: Unpack[ReadOptions]
    ) -> "Problem":
        """Read a row a mode, a row an activity with ``D1, C1, D2, ...``, or a crashing table.

        `impacts` weights the indicators, as in ``{"air": 0.7, "water": 0.3}``, or lists those to
        average. It may name any column.
        """
        with Notes() as notes:
            return notes.signed(cls(**read_fields(path, impacts, notes, options)))

    def __len__(self) -> int:
        return len(self.project)

    @cached_property
    def first_modes(self) -> Ints:
        """The row at which each activity's modes begin."""
        return frozen(np.searchsorted(self.activity, np.arange(len(self))), np.int64)

    @cached_property
    def mode_impacts(self) -> Floats:
        """Each mode's share of the total impact: w_j Σ_k w_k e_jmk in (1.3)."""
        mixed = sum(self.impacts[name] * score for name, score in self.scores.items())
        return frozen(self.activity_weights[self.activity] * mixed)

    @cached_property
    def arcs(self) -> Arcs:
        """The project's arcs, then each maximum lag as a minimum lag that points backwards."""
        position = self.project.position
        backward = [
            (position[later], position[earlier], kind[1] == "F", kind[0] == "F", -lag)
            for earlier, later, kind, lag in self.max_lags
        ]
        return Arcs(
            *(
                frozen([*column, *(arc[place] for arc in backward)], column.dtype)
                for place, column in enumerate(self.project.arcs)
            )
        )

    def least(self, values: Floats) -> Ints:
        """The row of each activity's mode with the least value, the first if several tie."""
        return np.lexsort((values, self.activity))[self.first_modes]

    def per_mode(self, what: str, values: Any) -> Floats:
        """Check finite, non-negative numbers, one a mode. One number serves for all."""
        array = check_array(f"The {what}", values)
        if not array.ndim:
            check_number(f"The {what}", values)
        elif array.shape != self.activity.shape:
            raise InputError(
                f"Expected a {what} for each of {len(self.activity)} modes; "
                f"got shape {array.shape}."
            )
        array = frozen(np.broadcast_to(array, self.activity.shape))
        for row in np.flatnonzero(~np.isfinite(array) | (array < 0))[:1]:
            raise InputError(
                f"Mode {self.modes[row]!r} of activity {self.project.ids[self.activity[row]]!r} "
                f"has {what} {array[row]:g}. It must be finite and not negative."
            )
        return array

    def summary(self) -> dict[str, Any]:
        return {
            "activities": len(self),
            "modes": len(self.modes),
            "links": len(self.project.links) + len(self.max_lags),
            "impact indicators": ", ".join(self.scores) or "none",
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return problem_tables(self)

    def _checked_activity(self) -> Ints:
        activity, ids = np.asarray(self.activity), self.project.ids
        if (
            activity.ndim != 1
            or activity.dtype.kind not in "iu"
            or not np.isin(activity, np.arange(len(ids))).all()
            or (activity[1:] < activity[:-1]).any()
        ):
            raise InputError(
                f"activity must give each mode's position in project.ids (0 to {len(ids) - 1}), "
                "in rising order."
            )
        for position in np.setdiff1d(np.arange(len(ids)), activity)[:1]:
            raise InputError(f"Activity {ids[position]!r} has no mode. Give it at least one.")
        return frozen(activity, np.int64)

    def _checked_modes(self) -> tuple[str, ...]:
        numbers = np.arange(len(self.activity)) - self.first_modes[self.activity] + 1
        labels = tuple(map(str, self.modes if len(self.modes) else numbers.tolist()))
        if len(labels) != len(numbers):
            raise InputError(f"Expected {len(numbers)} mode labels; got {len(labels)}.")
        pairs = Counter(zip(self.activity.tolist(), labels, strict=True))
        (position, label), count = pairs.most_common(1)[0]
        if count > 1:
            id_ = self.project.ids[position]
            raise InputError(f"Activity {id_!r} has the mode {label!r} twice. Rename one.")
        return labels
