"""Spare NUTS one gradient a draw. With a whitened posterior it takes only four to eight."""

from pymc.blocking import RaveledVars
from pymc.step_methods.hmc.integration import CpuLeapfrogIntegrator, State
from pymc.step_methods.hmc.quadpotential import QuadPotential

from robustbayes.arrays import Array


class RememberingLeapfrog:
    """PyMC's integrator, with the same results.

    Each trajectory starts at a point of the one before, whose density and gradient are known.
    """

    def __init__(self, integrator: CpuLeapfrogIntegrator, potential: QuadPotential) -> None:
        self._integrator, self._potential = integrator, potential
        self._visited: dict[bytes, State] = {}

    def compute_state(self, position: RaveledVars, momentum: Array) -> State:
        key = position.data.tobytes()
        if (known := self._visited.get(key)) is None:
            start = self._integrator.compute_state(position, momentum)
        else:
            velocity = self._potential.velocity(momentum)
            energy = self._potential.energy(momentum, velocity=velocity) - known.model_logp
            start = State(position, momentum, velocity, known.q_grad, energy, known.model_logp, 0)
        self._visited = {key: start}
        return start

    def step(self, size: float, state: State) -> State:
        reached = self._integrator.step(size, state)
        self._visited[reached.q.data.tobytes()] = reached
        return reached
