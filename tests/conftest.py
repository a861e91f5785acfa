import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import robustbayes as rb
from tests.helpers import ESOPH, RANGE, nested

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def esoph():
    return rb.datasets.load("esoph")


@pytest.fixture(scope="session")
def study():
    return rb.CaseControl(ESOPH, rb.datasets.load("esoph"))


@pytest.fixture(scope="session")
def bounded(study):
    return rb.bounds(study, "alc80", tau=RANGE)


@pytest.fixture(scope="session")
def comparison(study):
    return rb.compare(study, "alc80", tau=RANGE)


@pytest.fixture(scope="session")
def wilms():
    return nested()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
