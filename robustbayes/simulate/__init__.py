"""Draw studies from a known population, to measure coverage or to plan a study."""

from robustbayes.designs.population import Population
from robustbayes.designs.simulation import Around
from robustbayes.simulate.designs import Design
from robustbayes.simulate.replicates import coverage

__all__ = ["Around", "Design", "Population", "coverage"]
