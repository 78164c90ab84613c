"""The strings of a pure chain, or of some of its sites.

A prefix has the environment E of `mps/environments.py`. The tensors are right-canonical, so what
follows it is an operator of norm at most 1, and the trace norm of E bounds all its strings. By
Hölder's inequality the root of sum |E[i, j]|^2 / (s_i s_j), with the Schmidt values s, bounds that
in turn, and spares most decompositions.

The sum of <P>^2 over all that follows is in proportion to |E|^2, so letters are drawn one after the
other (Lami and Collura, arXiv:2303.05536). A subsystem is first made a chain of Pauli values.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import costs
from ..density import Density
from ..mps.chain import Chain
from ..mps.environments import CHILDREN, Children, Environments
from ..mps.factor import as_dense
from ..mps.mixed.values import traced_out
from ..pauli_basis import PAULIS
from ..paulis import POWERS_OF_I
from ..running.memory import require_memory
from ..running.threads import one_blas_thread, run_on_threads, thread_count
from ..vectors import Array, blocks
from .dense import DenseStrings
from .prefixes import Prefixes, largest_along
from .spectrum import USUAL_SAMPLES, Spectrum, Work
from .table import Table
from .values import ValueStrings, drawn_children

_LETTER_OF_CHILD = np.array([0, 3, 1, 2], np.uint8)
# A child takes i Y for Y, which this factor undoes.
_FACTOR_OF_CHILD = np.array([1, 1, 1, -1j])
_WIDEST_DENSE, _ENTRIES_AT_ONCE = 8, 1 << 15


def _value_tensor(tensor: Array) -> Array:
    """Return what a site's letters do to an environment E, which is held as Re E + Im E."""
    both = np.einsum("pts,asb,ctd->acpbd", PAULIS, tensor, tensor.conj(), optimize=True)
    return np.reshape(both.real + both.imag.swapaxes(0, 1), (len(tensor) ** 2, 4, -1))


@dataclass(eq=False)
class ChainStrings:
    """The `Strings` of a chain's kept sites."""

    chain: Chain

    @property
    def num_qubits(self) -> int:
        """How many sites are kept."""
        return len(self.chain.sites)

    @property
    def is_pure(self) -> bool:
        """Whether all are."""
        return self.chain.kept is None

    def dense(self) -> Density:
        """Return the state of the kept sites."""
        return as_dense(self.chain, self.chain.sites)

    def _seconds(self, strings: int) -> float:
        return costs.chain_run((max(self.chain.bonds_at(k)) for k in self.chain.span), strings, 16)

    def search_seconds(self) -> float:
        """Return the cost of as many prefixes as a random chain needs."""
        return self._seconds(4 * self.chain.bond**2)

    def draw_seconds(self) -> float:
        """Return the cost of the samples, and for a subsystem that of its Pauli values."""
        return self._seconds(USUAL_SAMPLES + (0 if self.is_pure else self.chain.bond**3))

    def empty_prefix(self) -> Array:
        """Return the identity on all sites before the first kept one."""
        return np.diag(self.chain.schmidt[self.chain.sites[0]] ** 2).astype(complex)[None]

    def extended(self, environments: Array, qubit: int, least: float) -> Prefixes:
        """Cross any sites that are traced out, and then a kept one."""
        chain, site = self.chain, self.chain.sites[qubit]
        for tensor in chain.tensors[chain.sites[qubit - 1] + 1 : site] if qubit else ():
            zero, one = (a.conj().T @ environments @ a for a in tensor.swapaxes(0, 1))
            environments = zero + one
        signs = np.ones(len(environments))
        children = Children(Environments(environments, signs), chain.tensors[site])
        schmidt = chain.schmidt[site + 1] if site + 1 < len(chain.tensors) else np.ones(1)
        [numbers] = np.nonzero(children.sizes(1 / schmidt).boosted > least**2)
        matrices = children.build(numbers, np.ones(len(numbers))).matrices
        matrices *= _FACTOR_OF_CHILD[numbers % CHILDREN, None, None]
        bounds = abs(np.linalg.eigvalsh(matrices)).sum(axis=1)
        parents, kinds = np.divmod(numbers, CHILDREN)
        values = np.einsum("kii->k", matrices).real
        grown = parents, _LETTER_OF_CHILD[kinds], matrices, values, bounds
        return Prefixes(*(each[bounds > least] for each in grown))

    def largest(self, count: int, work: Work) -> Table:
        """Grow prefixes."""
        return largest_along(self, count, self.chain.precision.noise, work)

    def _as_values(self) -> ValueStrings:
        chain = self.chain
        what = f"Sampling some sites of a chain at a bond of {chain.bond}"
        entries = sum(chain.tensors[site].size ** 2 for site in chain.span)
        require_memory(24 * entries + 320 * chain.bond**4, what, "Keep all qubits, or a few.")
        tensors = [_value_tensor(chain.tensors[site]) for site in chain.span]
        tensors[0] = np.tensordot(self.empty_prefix().real.reshape(1, -1), tensors[0], 1)
        tensors[-1] = tensors[-1] @ np.eye(chain.bonds_at(chain.span[-1])[1]).reshape(-1, 1)
        kept = [site - chain.span.start for site in chain.sites]
        return ValueStrings(traced_out(tensors, kept), chain.precision)

    def _draw(self, uniforms: Array, found: Table, own: slice) -> None:
        letters, count = found.letters[own], own.stop - own.start
        start = np.ones((count, 1, 1), self.chain.tensors[0].dtype)
        environments, norms = Environments(start, np.ones(count)), np.ones(count)
        for site, tensor in enumerate(self.chain.tensors):
            children = Children(environments, tensor)
            squares = children.sizes(np.ones(tensor.shape[2])).plain
            numbers = drawn_children(squares, uniforms[own, site])
            environments = children.build(numbers, squares[numbers])
            letters[:, site] = _LETTER_OF_CHILD[numbers % CHILDREN]
            norms *= np.sqrt(squares[numbers])
        turns = np.array(POWERS_OF_I)[-(letters == 2).sum(axis=1) % 4]
        found.values[own] = norms * (environments.matrices[:, 0, 0] * turns).real

    @one_blas_thread
    def sample(self, count: int, rng: np.random.Generator, work: Work) -> Table:
        """Draw one letter after the other."""
        if not self.is_pure:
            return self._as_values().sample(count, rng, work)
        uniforms = rng.random((count, self.num_qubits))
        found = Table(np.empty(uniforms.shape, np.uint8), np.empty(count))
        size = max(1, _ENTRIES_AT_ONCE // self.chain.bond**2)
        work.progress.expect(count)
        run_on_threads(
            functools.partial(self._draw, uniforms, found),
            blocks(count, size),
            lambda own, _: work.progress.advance(own.stop - own.start),
            thread_count(work.settings.threads, self._seconds(count) if count > size else 0),
        )
        return found


def chain_spectrum(chain: Chain, sites: Sequence[int]) -> Spectrum:
    """Return that of some sites, with a block for each piece between bonds of 1."""
    places, parts = iter(np.argsort(sites).tolist()), []
    for piece in chain.pieces(sites):
        own = [next(places) for _ in piece.sites]
        if len(own) > _WIDEST_DENSE:
            parts.append(Spectrum.of(ChainStrings(piece), own))
        else:  # in the order of the qubits, which is that of ties
            order = [piece.sites[k] for k in np.argsort(own)]
            parts.append(Spectrum.of(DenseStrings(as_dense(piece, order)), sorted(own)))
    return Spectrum.joined(parts)
