import pytest
from hypothesis import HealthCheck, settings

import survindex

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def registry():
    """A simulated registry of 18 cancers."""
    return survindex.simulate(records=20_000, seed=7)


@pytest.fixture(scope="session")
def registry_index(registry):
    return survindex.estimate_index(registry.cases, popmort=registry.popmort, weights=registry.weights, quiet=True)
