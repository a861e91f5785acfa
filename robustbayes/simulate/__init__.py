"""Draw studies from a known population, to measure coverage or to plan a study."""

from robustbayes.simulate.designs import Around, Design
from robustbayes.simulate.population import Population
from robustbayes.simulate.replicates import coverage

__all__ = ["Around", "Design", "Population", "coverage"]
