"""The exact M_2 of a chain with small bonds (Haug and Piroli, arXiv:2207.13076).

For a chain of bond chi, the expectation values of all Pauli strings form a real matrix product
state of bond chi^2. The sum of their fourth powers is the contraction of four copies of it, which
`four_copies.py` carries from site to site at a cost of chi^10.
"""

import math
from collections.abc import Callable

import numpy as np

from ...errors import SREError
from .. import costs
from ..pauli_basis import PAULIS
from ..running.threads import one_blas_thread, thread_count
from ..vectors import Array
from .chain import Chain
from .four_copies import FourCopies

LARGEST_BOND = 10

# If a direction of a bond falls this far behind its Schmidt weight, the sum is checked.
LOPSIDED = 1e-5
_AGREEMENT = 5e-10
PASSES = 9  # threads are started for each half of each Pauli, and once more


def seconds(chain: Chain) -> float:
    """Return roughly how long one core takes."""
    return sum(costs.contracted_site(*chain.bonds_at(site)) for site in chain.span)


def transfers(tensor: Array, is_kept: bool) -> Array:
    """Return a matrix for each Pauli. A Hermitian environment E is held as Re E + Im E."""
    left, _, right = tensor.shape
    outer = np.multiply.outer(tensor.conj(), tensor).transpose(1, 4, 0, 3, 2, 5).reshape(4, -1)
    maps = (PAULIS[: 4 if is_kept else 1].reshape(-1, 4) @ outer).reshape(-1, left, left, right**2)
    return np.asarray(maps.real + maps.imag.swapaxes(1, 2)).reshape(-1, left**2, right**2)


def _next_marginal(environment: FourCopies, maps: Array) -> Array:
    """Return the next environment with three copies traced out, as a Hermitian matrix."""
    size = math.isqrt(maps.shape[2])
    closed = environment.closed(maps[:, :, :: size + 1].sum(axis=2))
    held = np.einsum("pi,pij->j", closed, maps).reshape(size, size)
    return np.asarray(held + held.T + 1j * (held - held.T))


def _fourth_moment(
    chain: Chain, threads: int | None, advance: Callable[[float], None]
) -> tuple[float, bool]:
    """Return the log of the sum of <P>^4, and whether some direction of a bond fell far behind.

    In a cat state, one branch's terms can be 2^-100 of the other's halfway and still win in the
    end. So each bond is turned to the eigenbasis of the environment's marginal, where the small
    terms have entries of their own and are not lost to the rounding of the large.
    """
    span, kept = chain.span, set(chain.sites)
    start = np.diag(chain.schmidt[span.start] ** 2).ravel()
    environment = FourCopies(start, chain.bond**2)
    basis, logs, is_lopsided = np.eye(len(chain.schmidt[span.start])), [], False
    for site in span:
        tensor = np.tensordot(basis.conj().T, chain.tensors[site], 1)
        marginal = _next_marginal(environment, transfers(tensor, site in kept))
        levels, basis = np.linalg.eigh(marginal if np.iscomplexobj(tensor) else marginal.real)
        if site + 1 < len(chain.tensors):
            weights = chain.schmidt[site + 1] ** 2 @ abs(basis) ** 2
            is_lopsided |= bool((levels < LOPSIDED * levels[-1] * weights).any())
        matrices = transfers(tensor @ basis, site in kept).swapaxes(1, 2)
        cost = costs.contracted_site(*chain.bonds_at(site))
        environment.advance(matrices, 1 / levels[-1], thread_count(threads, cost / PASSES))
        logs.append(math.log(levels[-1]))
        advance(cost)
    identity = np.eye(len(basis)).reshape(1, -1)
    logs.append(math.log((environment.closed(identity) * identity).sum()))
    return math.fsum(logs), is_lopsided


def log_purity(chain: Chain) -> float:
    """Return the log of tr(rho^2) of the kept sites."""
    if chain.kept is None:
        return 0.0
    start = np.diag(chain.schmidt[chain.span.start] ** 2).ravel()
    environment, logs = np.outer(start, start), []
    for site in chain.span:
        maps = transfers(chain.tensors[site], site in chain.kept)
        environment = (maps.swapaxes(1, 2) @ environment @ maps).sum(axis=0)
        logs.append(math.log(scale := environment.trace()))
        environment /= scale
    step = math.isqrt(len(environment)) + 1
    return (
        math.fsum(logs)
        + math.log(environment[::step, ::step].sum())
        - len(chain.kept) * math.log(2)
    )


def check_agreement(log_moment: float, from_the_other_end: float) -> None:
    """Raise if rounding has spoilt a contraction."""
    if not (gap := abs(log_moment - from_the_other_end)) <= _AGREEMENT:
        raise SREError(
            f"Contracting this matrix product state from its two ends gives values that are "
            f"{gap / math.log(2):.2g} bits apart: its branches differ too much in magic for double "
            "precision. Use a shorter chain, or measure each branch alone."
        )


@one_blas_thread
def second_entropy(chain: Chain, threads: int | None, advance: Callable[[float], None]) -> float:
    """Return M_2 of the kept sites in nats. `advance` is told of each site's `seconds`."""
    moment, is_lopsided = _fourth_moment(chain, threads, advance)
    if is_lopsided:
        check_agreement(moment, _fourth_moment(chain.mirrored(), threads, lambda _: None)[0])
    return max(0.0, len(chain.sites) * math.log(2) + log_purity(chain) - moment)
