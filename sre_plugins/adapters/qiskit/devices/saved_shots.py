"""A sampler's results as plain JSON, for a saved trace. docs/traces.md defines the format."""

import base64
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult

from ....errors import SREError


def _text_of(metadata: Mapping[str, Any]) -> str:
    """Return it as one string, since an editor might spell its numbers anew."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    return json.dumps(metadata, default=plain, skipkeys=True)


def _encoded_pub(pub: Any) -> dict[str, Any]:
    registers = [
        {
            "name": name,
            "num_bits": int(shots.num_bits),
            "num_shots": shots.num_shots,
            "bytes": base64.b64encode(shots.array.tobytes()).decode(),
        }
        for name, shots in pub.data.items()
        if isinstance(shots, BitArray)
    ]
    shape = list(pub.data.shape)
    return {"shape": shape, "registers": registers, "metadata": _text_of(pub.metadata)}


def encoded(results: Sequence[Any]) -> list[dict[str, Any]]:
    """Return every shot of some jobs, with their metadata."""
    if not all(isinstance(result, PrimitiveResult) for result in results):
        raise SREError("A saved trace's raw must hold a sampler's results. Assign () to it.")
    return [
        {"pubs": list(map(_encoded_pub, result)), "metadata": _text_of(result.metadata)}
        for result in results
    ]


def _decoded_pub(pub: Mapping[str, Any]) -> SamplerPubResult:
    shape, registers = tuple(pub["shape"]), {}
    for register in pub["registers"]:
        packed = np.frombuffer(bytearray(base64.b64decode(register["bytes"])), np.uint8)
        packed = packed.reshape(*shape, register["num_shots"], -1)
        registers[register["name"]] = BitArray(packed, register["num_bits"])
    return SamplerPubResult(DataBin(shape=shape, **registers), json.loads(pub["metadata"]))


def decoded(results: Sequence[Mapping[str, Any]]) -> tuple[PrimitiveResult, ...]:
    """Undo `encoded`."""
    return tuple(
        PrimitiveResult(list(map(_decoded_pub, result["pubs"])), json.loads(result["metadata"]))
        for result in results
    )
