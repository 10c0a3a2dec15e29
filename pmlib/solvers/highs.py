"""A linear program kept in HiGHS, for loops that change it a little and solve it again."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pmlib.arrays import Floats
from pmlib.errors import SolverError


class LinearProgram:
    """Minimise over ``low ≤ v ≤ high`` and ``floor ≤ matrix v ≤ ceiling``, keeping the basis."""

    def __init__(self, low: Floats, high: Floats, **options: Any) -> None:
        self.highs = highspy.Highs()
        for name, value in {"output_flag": False, **options}.items():
            self.highs.setOptionValue(name, value)
        self.highs.addVars(len(low), low, high)

    def add_rows(self, matrix: Any, floor: Floats, ceiling: Floats | None = None) -> None:
        rows = sparse.csr_array(matrix)
        ceiling = np.full(len(floor), np.inf) if ceiling is None else ceiling
        self.highs.addRows(
            len(floor), floor, ceiling, rows.nnz, rows.indptr, rows.indices, rows.data
        )

    def minimize(self, weights: Floats) -> Floats:
        self.highs.changeColsCost(len(weights), np.arange(len(weights)), weights)
        self.run("HiGHS")
        return np.array(self.highs.getSolution().col_value)

    def run(self, name: str, *expected: highspy.HighsModelStatus) -> bool:
        """Whether there is an optimum. An ending that is not `expected` gets one more try."""
        for _ in range(2):
            self.highs.run()
            status = self.highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal or status in expected:
                return status not in expected
            self.highs.clearSolver()  # an old basis can go numerically bad
        raise SolverError(f"{name} ended with {status.name}. Check the scale of the data.")
