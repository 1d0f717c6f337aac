"""A few of many similar inputs, from which a costly function follows for all the others.

This is the interpolative decomposition of Cheng, Gimbutas, Martinsson and Rokhlin (SIAM J. Sci. Comput.
26, 1389), found from the inner products of the inputs by Cholesky's method with pivoting.
"""

from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array


class Skeleton(NamedTuple):
    """The inputs that were `chosen`, and the matrix [input, chosen] that combines them to every input."""

    chosen: list[int]
    combinations: Array

    @classmethod
    def of(cls, products: Array, allowed: Array) -> "Skeleton":
        """The skeleton of inputs with these inner products. Each may be missed by the norm `allowed`."""
        remainder = products.copy()
        chosen = list[int]()
        columns = []
        while len(chosen) < len(products):
            misses = remainder.diagonal() / allowed**2
            misses[chosen] = 0
            worst = int(misses.argmax())
            if chosen and not misses[worst] > 1:
                break
            column = remainder[:, worst] / np.sqrt(remainder[worst, worst])
            remainder -= np.outer(column, column)
            chosen.append(worst)
            columns.append(column)
        factor = np.array(columns)
        return cls(chosen, np.linalg.solve(factor[:, chosen], factor).T)

    @classmethod
    def complete(cls, count: int) -> "Skeleton":
        """Every input stands for itself."""
        return cls(list(range(count)), np.eye(count))

    def spread(self, values: Array) -> Array:
        """The values for all inputs, from those for the chosen ones along the first axis."""
        rows = self.combinations @ values.reshape(len(values), -1)
        return rows.reshape(len(rows), *values.shape[1:])
