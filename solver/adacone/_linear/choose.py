"""The choice of a linear solver by predicted cost, and of its successors should it prove unreliable."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet
from adacone._devices import HOST, Device, DeviceError
from adacone._engine.prepared import PreparedProblem
from adacone._engine.terms import SPARSE_ENTRY
from adacone._iterate.linear import Cost, LinearSolver, Unreliable
from adacone._linear.dense.gram import Gram
from adacone._linear.dense.nullspace import NullSpace
from adacone._linear.dense.quadratic import QuadraticGram, coupled_variables
from adacone._linear.dense.rowspace import RowSpace
from adacone._linear.schur import semidefinite_solvers
from adacone._linear.supernodal import Supernodal
from adacone._problem.standard import ScaledMatrix

#: Once the entries of A times the longer side of its tableau reach this, float32 pays.
SINGLE_FLOPS = 2e8
#: Where the Gram form needs at most this multiple of the bytes of A, no form may need more. That applies
#: to linear objectives, and to matrices with more entries than the second figure.
LEAN, SMALL = 1.5, 10**6
#: An array with at most this share of nonzeros counts as sparse.
SPARSE_SHARE = 0.2
#: A very sparse matrix with more entries than this when dense is refused on a GPU.
GPU_DENSE_ENTRIES = 2**28
#: A solve on a GPU holds up to about this many vectors at a time.
VECTORS = 100
#: Up to this order, a solver that was chosen by name may write out a semidefinite cone's block of O.
WRITTEN_OUT = 30


class LinearOptions(NamedTuple):
    """What a solve asks of its linear solver."""

    #: The name that the user chose, or "auto".
    name: str
    #: Whether each step must be all but exact, as the paper's are. Otherwise later steps correct its error.
    exact: bool
    #: Whether float32 factors are allowed.
    single: bool


class SolverCandidate(NamedTuple):
    """A linear solver that has yet to be built."""

    name: str
    cost: Cost
    build: Callable[[ScaledMatrix, ConeSet], LinearSolver]
    #: Whether it takes any matrix, so that no other is tried after it.
    final: bool = True


def dense_candidates(
    shape: tuple[int, int], slacks: int, needs: LinearOptions, linear: bool = True
) -> list[SolverCandidate]:
    """The dense solvers for a matrix of this shape, of whose rows `slacks` are not equalities.

    `linear` says that there is no P. The costs also decide between the primal and the dual form.
    """
    (m, n), exact = shape, needs.exact
    if needs.name not in ("auto", "nullspace", "gram"):
        return []
    # The Gram form also stands in for a null-space form that was asked for but cannot take the matrix.
    cost = Gram.predict(m, n)
    candidates = [SolverCandidate("gram", cost, partial(Gram, cost=cost, exact=exact))]
    # The LU factorisation takes the equality rows, which must not outnumber the variables.
    single = needs.single and m * n * max(m, n - m) >= SINGLE_FLOPS
    # In float32 only the smaller side is tried, since the other would have the same tableau and its errors.
    by_rows = needs.name != "nullspace" and single and linear and 2 * m - slacks < n
    if needs.name != "gram" and m - slacks <= n:
        for precision in (False, True)[: 1 + (single and not by_rows)]:
            cost = NullSpace.predict(m, n, slacks, precision)
            build = partial(NullSpace, cost=cost, exact=exact, single=precision)
            candidates.append(SolverCandidate("nullspace", cost, build, False))
    if by_rows:
        cost = RowSpace.predict(m, n, slacks, single)
        candidates.append(SolverCandidate("gram", cost, partial(RowSpace, cost=cost, single=single), False))
    lean = [candidate for candidate in candidates if candidate.cost.memory <= LEAN * 8 * m * n]
    return lean if needs.name == "auto" and linear and m * n > SMALL and candidates[0] in lean else candidates


class FallbackChain:
    """The fallback chain of linear solvers for a matrix, the cheapest first. It keeps the last one built."""

    def __init__(self, needs: LinearOptions, device: Device) -> None:
        self.needs, self.device = needs, device
        #: An array with at most this share of nonzeros is treated as the sparse matrix that it is.
        self.sparse_share = SPARSE_SHARE if needs.name in ("auto", "supernodal") and device is HOST else -1.0
        self._kept: tuple[ScaledMatrix, int, int, LinearSolver] | None = None

    def solver(
        self, prepared: PreparedProblem, cones: ConeSet, first: int
    ) -> tuple[int, LinearSolver] | None:
        """The first solver from that place on that takes the matrix, with its place; or None."""
        matrix: ScaledMatrix = prepared.scaled_matrix
        if self._kept and self._kept[0] is matrix and self._kept[1] <= first <= self._kept[2]:
            return self._kept[2:]
        self._kept = None  # frees its factors
        for place, build in enumerate(_builders(prepared, cones, self.needs, self.device)):
            if place >= first:
                with suppress(Unreliable):
                    self._kept = matrix, first, place, build()
                    return self._kept[2:]
        return None


def _builders(
    prepared: PreparedProblem, cones: ConeSet, needs: LinearOptions, device: Device
) -> Iterator[Callable[[], LinearSolver]]:
    matrix: ScaledMatrix = prepared.scaled_matrix
    if family := cones.semidefinite:
        if needs.name == "auto":
            yield from semidefinite_solvers(prepared, cones)
            return
        if (order := int(family.parameters.max())) > WRITTEN_OUT:
            limit = f'linear_solver="{needs.name}" takes semidefinite cones up to order {WRITTEN_OUT}'
            raise ValueError(f'{limit}, and this problem has one of order {order}; use "auto"')
    candidates = _candidates(prepared, cones, needs, device)
    candidates.sort(key=lambda candidate: (candidate.name != needs.name, candidate.cost.total))
    refusal: Exception | None = None
    for candidate in candidates:
        try:
            device.require(candidate.cost.memory)
        except (MemoryError, DeviceError) as error:
            refusal = refusal or error
            continue
        yield partial(candidate.build, matrix, cones)
        if candidate.final:
            return
    if refusal:
        raise refusal


def _candidates(
    prepared: PreparedProblem, cones: ConeSet, needs: LinearOptions, device: Device
) -> list[SolverCandidate]:
    matrix: ScaledMatrix = prepared.scaled_matrix
    core, (m, n) = matrix.core, matrix.core.shape
    dense, P = dense_candidates((m, n), len(matrix.slack_rows), needs, matrix.P is None), matrix.P
    curved = 0 if P is None else P.size
    if P is not None:
        dense = [_with_hessian(candidate, matrix, cones, curved) for candidate in dense]
    dense = _on_device(dense, matrix, device)
    if device is not HOST:
        if not dense:
            raise DeviceError(f'the GPU path is dense, so it does not take linear_solver="{needs.name}"')
        if not isinstance(core, np.ndarray) and m * n > max(GPU_DENSE_ENTRIES, 20 * core.nnz):
            cause = f"the GPU path is dense, and this {m}×{n} matrix is very sparse"
            raise DeviceError(f'{cause}; use device="cpu"')
        return dense
    if needs.name in ("gram", "nullspace") or (needs.name == "auto" and matrix.dense and not sp.issparse(P)):
        return dense

    entries = int(np.count_nonzero(core)) if isinstance(core, np.ndarray) else core.nnz
    if needs.name == "auto":
        if 2 * curved > n * n and m * n <= 10 * (entries + curved):  # P is full, and A adds little to that
            return dense
        # Eliminating either all the columns or all the rows first takes at least this many updates.
        updates = entries * entries / max(m, n, 1) / 2
        if (
            min(candidate.cost.total for candidate in dense)
            < SPARSE_ENTRY * (entries + curved / 2) + 15e-9 * updates
        ):
            return dense
    sparse = Supernodal(matrix, prepared.sparse_solver(not needs.exact), needs.exact)
    return [*dense, SolverCandidate(sparse.name, sparse.cost, lambda *_: sparse)]


def _with_hessian(
    candidate: SolverCandidate, matrix: ScaledMatrix, cones: ConeSet, entries: int
) -> SolverCandidate:
    """A dense plan for a quadratic objective whose P has so many entries."""
    assert matrix.P is not None
    m, total = matrix.shape
    if candidate.name == "nullspace":
        return candidate._replace(cost=NullSpace.extra_cost(candidate.cost, total, total - m, entries))
    coupled = coupled_variables(matrix.P, cones, total)
    cost = QuadraticGram.extra_cost(candidate.cost, m, int(coupled.sum()))
    return candidate._replace(cost=cost, build=partial(QuadraticGram, cost=cost, coupled=coupled))


def _on_device(
    candidates: list[SolverCandidate], matrix: ScaledMatrix, device: Device
) -> list[SolverCandidate]:
    """The dense plans, made to share one dense copy of the matrix on the device, and to count its memory."""
    densified = cache(partial(matrix.densified, device))
    size = 0 if matrix.dense and device is HOST else 8 * len(matrix.rows) * matrix.width
    size += 8 * matrix.width**2 * (matrix.P is not None and device is not HOST)

    def memory(on_host: float) -> float:
        """CuPy factors copies of what the CPU factors in place, and holds a few temporary blocks."""
        if device is HOST:
            return size + on_host
        blocks, vectors = 4 * min(8 * device.block, max(size, on_host)), 8 * VECTORS * sum(matrix.shape)
        return size + 2 * on_host + blocks + vectors

    def on_device(candidate: SolverCandidate) -> SolverCandidate:
        cost = candidate.cost._replace(memory=memory(candidate.cost.memory))
        return candidate._replace(cost=cost, build=lambda _, cones: candidate.build(densified(), cones))

    return list(map(on_device, candidates))
