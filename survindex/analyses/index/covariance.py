"""The covariance of cells' estimates, as loadings on independent standard normal errors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from survindex.base.conventions import Floats, Ints


@dataclass(frozen=True)
class Errors:
    """One source of error. Two cells of one block have the dot product of their loadings as their covariance, and
    cells of different blocks have none. Arrays are by cell and time, and the loadings have one more axis.
    """

    loadings: Floats
    block: Ints
    scale: Floats
    """A factor on the loadings, so that an area can have the whole population's without a copy."""

    @classmethod
    def of(cls, loadings: Floats, block: Ints) -> "Errors":
        """From loadings whose last two axes are time and error, and each cell's block."""
        by_cell = loadings.reshape(len(block), *loadings.shape[-2:])
        return cls(by_cell, np.broadcast_to(block[:, None], by_cell.shape[:2]), np.ones(by_cell.shape[:2]))

    @classmethod
    def independent(cls, se: Floats) -> "Errors":
        """From standard errors whose last axis is time."""
        return cls.of(np.nan_to_num(se)[..., None], np.arange(se.size // se.shape[-1]))

    def scaled(self, factor: Floats) -> "Errors":
        return replace(self, scale=self.scale * factor)

    def borrowed_from(self, source: Ints) -> "Errors":
        """Each cell, at each time, with the errors of the cell that `source` names."""
        times = np.arange(source.shape[1])
        return Errors(self.loadings[source, times], self.block[source, times], self.scale[source, times])

    def at(self, times: Ints) -> "Errors":
        if np.array_equal(times, np.arange(self.block.shape[1])):
            return self
        return Errors(self.loadings[:, times], self.block[:, times], self.scale[:, times])

    def variances(self) -> Floats:
        return np.asarray(np.einsum("ctn,ctn->ct", self.loadings, self.loadings) * self.scale**2)

    def variances_of_sums(self, weights: sparse.csr_array) -> Floats:
        """For each row of weights and each time. A row's part in each block is summed, and then squared."""
        cells, times, errors = self.loadings.shape
        terms = weights.tocoo()
        row, cell = (np.asarray(positions, dtype=np.int64) for positions in (terms.row, terms.col))
        blocks = int(self.block.max()) + 1
        every_time = np.arange(times)
        keys, part = np.unique((row[:, None] * times + every_time) * blocks + self.block[cell], return_inverse=True)
        entries = (terms.data[:, None] * self.scale[cell]).ravel()
        columns = (cell[:, None] * times + every_time).ravel()
        by_part = sparse.csr_array((entries, (part.ravel(), columns)), shape=(len(keys), cells * times))
        sums = by_part @ self.loadings.reshape(cells * times, errors)
        variances = np.bincount(keys // blocks, np.einsum("pn,pn->p", sums, sums), weights.shape[0] * times)
        return variances.astype(np.float64).reshape(-1, times)
