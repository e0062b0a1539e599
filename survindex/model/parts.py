"""A part's departure from a whole that includes it: the part's share of the evidence, and the error that it adds."""

import numpy as np

from survindex.base.conventions import Floats
from survindex.model.departures import Departure, DepartureDesign, fit_departure
from survindex.model.exposure import Tally

_NEXT_TO_NOTHING = 1e-9


class Whole:
    """The patients to whom `departure` was fitted. Their parts depart from it by `design`."""

    def __init__(self, design: DepartureDesign, departure: Departure) -> None:
        self._design = design
        self._departure = departure
        self._identity = np.eye(design.size)
        sizes, directions = np.linalg.eigh(design.information(departure.information) + self._identity)
        self._whitening = (directions / np.sqrt(sizes)[:, None, :]) @ directions.swapaxes(1, 2)

    def fit_part(self, tally: Tally, share_of_patients: Floats) -> tuple[Departure, Floats]:
        """The part's departure and the root of its added error. `share_of_patients` is by period and stratum."""
        whole = self._departure
        share = self._share_of_places(tally, share_of_patients)
        # What the whole's deaths have left unexplained is no peculiarity of the part.
        departure = fit_departure(self._design, tally, whole.log_ratio, allowance=share * whole.surplus)
        return departure, self.added_error(departure, 1 - share)

    def _share_of_places(self, tally: Tally, share_of_patients: Floats) -> Floats:
        """Each stratum's share, scaled to give the part's share of the excess deaths expected in each band and step.

        A single place has too few patients for a share of its own: it would cancel the deaths of any who are alone.
        """
        whole = self._departure
        even = share_of_patients[..., None, None]
        if_even = (even * whole.expected).sum(axis=1, keepdims=True)
        found = (tally.expected * np.exp(whole.log_ratio)).sum(axis=1, keepdims=True)
        factor = np.divide(found, if_even, out=np.ones_like(found), where=if_even > 0)
        return np.asarray(np.minimum(even * factor, 1.0))

    def added_error(self, departure: Departure, rest: Floats) -> Floats:
        """The error of a part's departure, as a root of the covariance in each period.

        `rest` is the share of the whole that is not in the part, by period, stratum, band and step. The part's own
        variance is the whole's plus this, so a part that is the whole adds nothing.
        """
        design = self._design
        curvature = design.information(departure.information) + self._identity
        unshared = design.information(departure.information * rest) + self._unshared_prior(rest)
        return np.asarray(np.linalg.solve(curvature, np.linalg.cholesky(unshared)))

    def _unshared_prior(self, rest: Floats) -> Floats:
        """In each direction of the parameters, the share of the whole's information that the rest gave.

        Where only the rest has patients, the part keeps all of the prior's doubt. A direction of which nobody tells
        takes the rest's share of all the excess deaths.
        """
        whole = self._departure
        total = np.maximum(whole.expected.sum(axis=(1, 2, 3)), _NEXT_TO_NOTHING)
        in_all = 1 - (whole.expected * (1 - rest)).sum(axis=(1, 2, 3)) / total
        of_rest = self._design.information(whole.information * rest) + in_all[:, None, None] * self._identity
        return np.asarray(self._whitening @ of_rest @ self._whitening + _NEXT_TO_NOTHING * self._identity)
