"""What the eigenvalues of a closed loop, linearised at the target, say about a law."""

from typing import Any

import numpy as np

from swarm_tasks.arrays import Array


def modes(jacobian: Array) -> Any:
    """Returns the eigenvalues of `jacobian`, except the 0 of the constant total share."""
    values = np.linalg.eigvals(jacobian)
    return np.delete(values, np.abs(values).argmin())


def decay_rate(jacobian: Array) -> float:
    """Returns the rate in 1/s at which the slowest mode decays. It is negative if a mode grows."""
    return float(-modes(jacobian).real.max())


def delay_margin(jacobian: Array) -> float:
    """Returns the latency τ in s at which the linearised closed loop becomes unstable.

    A mode ż(t) = λ z(t − τ) with the eigenvalue λ is stable if and only if τ < (|arg λ| − π/2) /
    |λ|.
    """
    values = modes(jacobian)
    return float(((np.abs(np.angle(values)) - np.pi / 2) / np.abs(values)).min())


def delay_sentence(margin: float, latency: float) -> str:
    """Returns a certificate's sentence on a delay margin and the scenario's latency, both in s."""
    sentence = f"Near the target the mean field tolerates counts up to {margin:.3g} s old"
    if latency >= margin:
        sentence += f"; the scenario's latency of {latency:g} s is too long, and it will oscillate"
    return f"{sentence}."
