"""The option `noise_model=`, for each framework that has one."""

from typing import Any, Protocol

from ..errors import SREError
from ..states.source import Source
from .arrays import is_instance


class Noise(Protocol):
    """A framework's noise model."""

    def adapt(self, state: Any) -> Source:
        """Return the source of the noisy state of one of that framework's circuits."""


def read_noise(model: object) -> Noise:
    """Return the noise of a model or a backend."""
    if is_instance(model, "tensorcircuit.noisemodel", "NoiseConf"):
        from .tensorcircuit.noise import TensorCircuitNoise

        return TensorCircuitNoise(model)
    if is_instance(model, "qiskit_aer.noise", "NoiseModel") or is_instance(
        model, "qiskit.providers", "BackendV2"
    ):
        from .qiskit.noise.reader import QiskitNoise

        return QiskitNoise(model)
    raise SREError(
        "noise_model must be an Aer NoiseModel, a Qiskit backend or TensorCircuit's NoiseConf, not "
        f"a {type(model).__name__}. Add an error to such a model, or append it to the circuit."
    )
