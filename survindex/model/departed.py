"""Groups' mean net survival when their excess hazard is multiplied by a departure's ratios."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from survindex.base.conventions import Floats, Ints
from survindex.model.departures import DepartureDesign
from survindex.model.exposure import Partition, rises_by_step
from survindex.model.fitted import ExcessHazardModel
from survindex.model.predict import CaseMix

_TINY = 1e-300
_VARIANCES = (1e-15, 1.0)  # from as good as none, to that of a single death
_FLATTEST = 0.02  # -S log S vanishes at 0 and 1, where the doubt about the link does not


@dataclass(frozen=True)
class Pieces:
    """A piece is the patients of one stratum, period, group and age band, who share a curve and its ratios."""

    shape: tuple[int, int, int]
    """The numbers of strata, periods and groups in a period."""
    place: tuple[Ints, Ints, Ints]
    """Each piece's period, stratum and band."""
    shares: sparse.csr_array
    """A row for each stratum, period and group, with its pieces' shares of it."""
    rises: Floats
    """By piece, time and step: the excess hazard that the models give in that step, up to that time."""

    @classmethod
    def of(
        cls,
        models: Mapping[int, ExcessHazardModel],
        case_mix: Mapping[int, CaseMix],
        shape: tuple[int, int, int],
        partition: Partition,
        times: Floats,
    ) -> "Pieces":
        """Each stratum's case mix numbers its groups through the periods."""
        _, periods, groups = shape
        needed = np.concatenate([times, partition.step_ends])
        keys, shares, survival = [], [], []
        for stratum, mix in case_mix.items():
            key, piece = np.unique(mix.group * partition.bands + partition.band_of(mix.age), return_inverse=True)
            share = np.bincount(piece, mix.share)
            within = (piece == np.arange(len(key))[:, None]) * mix.share / share[:, None]
            keys.append(stratum * periods * groups * partition.bands + key)
            shares.append(share)
            survival.append(within @ models[stratum].survival_alone(mix.age, mix.period, needed))
        group, band = np.divmod(np.concatenate(keys), partition.bands)
        piece_stratum, period, _ = np.unravel_index(group, shape)
        cumulative = -np.log(np.maximum(np.concatenate(survival), _TINY))
        rises = rises_by_step(cumulative[:, None, len(times) :], 0.0, cumulative[:, : len(times)])
        size = (int(np.prod(shape)), len(group))
        share_of_group = sparse.csr_array((np.concatenate(shares), (group, np.arange(len(group)))), shape=size)
        return cls(shape, (period, piece_stratum, band), share_of_group, rises)

    def survival(
        self, design: DepartureDesign, log_ratio: Floats, root: Floats, level_variance: Floats
    ) -> tuple[Floats, Floats]:
        """The estimates by stratum, period, group and time, and their loadings on the departure's errors.

        `root` has the parameters' loadings, by period. A group with no patients, or no model, gives NaN.

        Survival is convex in the cumulative hazard H, so exp(-H) at the best H is too low. That is slight for one
        cancer, but adds up in an index of many with few deaths each. So survival is averaged over a gamma factor on
        H, of mean 1 and variance v, which gives (1 + v H) ** (-1 / v). v is `level_variance`, by period and stratum.
        """
        strata, periods, _ = self.shape
        rises = self.rises * np.exp(log_ratio[self.place])[:, None, :]
        variance = np.clip(level_variance[self.place[:2]], *_VARIANCES)[:, None]
        spread = variance * rises.sum(axis=2)
        survival = np.exp(-np.log1p(spread) / variance)
        fall = survival / (1 + spread)
        by_column = np.nan_to_num(-fall[..., None] * rises) @ design.columns[self.place[2]]
        estimate = np.where(self.shares.sum(axis=1)[:, None] > 0, self.shares @ survival, np.nan)
        slopes = (self.shares @ by_column.reshape(len(rises), -1)).reshape(strata, periods, -1, by_column.shape[-1])
        loadings = slopes @ root[:, design.position].swapaxes(0, 1)
        shape = (*self.shape, survival.shape[1])
        return estimate.reshape(shape), loadings.reshape(*shape, root.shape[-1])


def error_scale(departed: Floats, modelled: Floats) -> Floats:
    """The factor on a model's error in survival that keeps its error in log(-log S), once survival has departed."""
    return np.asarray(np.nan_to_num((special.entr(departed) + _FLATTEST) / (special.entr(modelled) + _FLATTEST), nan=1))
