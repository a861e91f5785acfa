"""A dropped result frees its rows at once, so that a loop over large studies does not grow."""

import gc

import pytest

from tests.options import DESIGNS, Trial


def left_for_the_collector(work):
    """The package's classes among the objects that only a cycle of references kept."""
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        work()
        gc.collect()
        kinds = set(map(type, gc.garbage))
        return {kind.__name__ for kind in kinds if str(kind.__module__).startswith("robustbayes")}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::robustbayes.RobustBayesWarning")
@pytest.mark.parametrize("design", DESIGNS)
def test_an_analysis_leaves_no_cycle_of_references(design):
    assert not left_for_the_collector(lambda: Trial(design).bounds().table)
