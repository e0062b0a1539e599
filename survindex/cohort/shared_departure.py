"""What all the cancers of a period have in common, and their separate models have smoothed away.

Each model is right to treat a small bend in its own curves as noise. But the same bend in every cancer adds up in the
index, as does a bad year. So one departure from the models, common to all cancers, is fitted to each period.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats
from survindex.cohort.stratified import StratifiedCohort
from survindex.model.departures import Departure, DepartureDesign, Spread, added_error_of_whole, fit_departure
from survindex.model.exposure import Exposure, Partition, PatientHazards
from survindex.model.fitted import ExcessHazardModel
from survindex.model.grid import FollowUp

SHARED = Spread(level=1.0, time=0.3, age=0.25, time_by_age=0.25)
HELD = Spread(level=1e-9, time=0.0, age=0.0, time_by_age=0.0)
"""For models that are to be left as they are."""


@dataclass(frozen=True)
class SharedDeparture:
    partition: Partition
    exposure: Exposure
    design: DepartureDesign
    departure: Departure
    root: Floats
    """Its parameters' loadings, by period, on errors that are independent of the models'."""
    level_variance: Floats
    """By period and stratum, the variance of the log of the excess deaths that the model expects."""


def fit_shared_departure(
    cohort: StratifiedCohort, models: Mapping[int, ExcessHazardModel], spread: Spread
) -> SharedDeparture:
    any_stratum = next(iter(cohort.follow_up.values()))
    ages = np.concatenate([[own.age.min(), own.age.max()] for own in cohort.follow_up.values()])
    partition = Partition.covering(ages, cohort.longest_follow_up.max(), any_stratum.unit, any_stratum.offset)
    exposure = _exposure(cohort, models, partition)
    design = departure_design(cohort, partition, spread)
    departure = fit_departure(design, exposure.tally(np.arange(len(cohort.stratum))))
    model_errors = _model_errors(cohort, models, partition)
    root = added_error_of_whole(design, departure, model_errors)
    level_variance = _level_variance(departure, model_errors) * (spread != HELD)
    return SharedDeparture(partition, exposure, design, departure, root, level_variance)


def _level_variance(departure: Departure, model_errors: list[Floats]) -> Floats:
    shares = departure.shares
    loadings = (np.einsum("pbk,pbkn->pn", shares[:, stratum], errors) for stratum, errors in enumerate(model_errors))
    return np.array([(own**2).sum(axis=1) for own in loadings]).T


def departure_design(cohort: StratifiedCohort, partition: Partition, spread: Spread) -> DepartureDesign:
    _, cancer = np.unique([stratum.cancer for stratum in cohort.strata], return_inverse=True)
    _, sex = np.unique([stratum.sex for stratum in cohort.strata], return_inverse=True)
    return DepartureDesign(partition, cancer, sex, spread)


def _exposure(cohort: StratifiedCohort, models: Mapping[int, ExcessHazardModel], partition: Partition) -> Exposure:
    """The patients of a stratum where no model could be fitted have hazards of zero, and so count for nothing."""
    shape = (cohort.periods, len(cohort.strata), partition.bands, partition.steps)
    at_entry, when_last_alive, at_death, population, window = np.zeros((5, len(cohort.stratum)))
    first_place, last_step, curve = np.zeros((3, len(cohort.stratum)), dtype=np.int64)
    curves = [np.zeros((1, len(partition.step_ends)))]
    for stratum, model in models.items():
        if model.fits:
            rows = cohort.rows[stratum]
            patients = cohort.follow_up[stratum]
            own = model.patient_hazards(patients, partition.step_ends)
            at_entry[rows] = own.at_entry
            when_last_alive[rows] = _hazard_lived_through(patients, own, partition)
            at_death[rows] = own.at_death
            curve[rows] = own.curve + sum(map(len, curves))
            curves.append(own.curves)
            population[rows] = patients.population_hazard
            window[rows] = patients.death_window
            first_place[rows] = np.ravel_multi_index(
                (patients.period, stratum, partition.band_of(patients.age), 0), shape
            )
            last_step[rows] = partition.step_of(patients.last_alive + patients.death_window / 2)
    hazards = PatientHazards(at_entry, when_last_alive, at_death, curve, np.concatenate(curves))
    return Exposure(shape, first_place, last_step, hazards, population, window)


def _hazard_lived_through(patients: FollowUp, hazards: PatientHazards, partition: Partition) -> Floats:
    """A death in the first days counts as in the middle of them, as in a life table.

    Deaths heaped on the day of diagnosis have no time at risk, so a constant rate would overstate them.
    """
    if not partition.has_first_days:
        return hazards.when_last_alive
    end = partition.step_ends[0]
    died_early = patients.dead & (patients.entry == 0) & (patients.last_alive + patients.death_window / 2 <= end)
    at_middle = hazards.curves[hazards.curve, 0] * (1 - patients.death_window / end) / 2
    return np.where(died_early, at_middle, hazards.when_last_alive)


def _model_errors(
    cohort: StratifiedCohort, models: Mapping[int, ExcessHazardModel], partition: Partition
) -> list[Floats]:
    """For each stratum, the loadings of its log hazard by period, band and step, at each band's mean age."""
    shape = (cohort.periods, partition.bands, partition.steps)
    errors = [np.zeros((*shape, 1))] * len(cohort.strata)
    period, band = np.indices(shape[:2]).reshape(2, -1)
    ends = np.append(partition.step_ends, cohort.longest_follow_up.max())
    for stratum, model in models.items():
        if model.fits:
            age = cohort.follow_up[stratum].age
            own_band = partition.band_of(age)
            patients = np.maximum(np.bincount(own_band, minlength=partition.bands), 1)
            mean_age = np.bincount(own_band, age, partition.bands) / patients
            errors[stratum] = model.log_hazard_loadings(mean_age[band], period, ends).reshape(*shape, -1)
    return errors
