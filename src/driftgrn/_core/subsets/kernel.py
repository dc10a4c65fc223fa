"""Compiled enumeration of the largest eigenvalue of every principal submatrix of one size.

A subset is a prefix plus a last gene. Each prefix is decomposed once, by Jacobi rotations, and every last
gene then costs one secular equation. Prefixes that end in the same gene have the same last genes, so they
are processed side by side in a batch, one per SIMD lane: the final axis of every work array. Matrices must be scaled
so that their entries are at most 1.

Throughout, ``prefixes`` holds ascending gene indices, with shape (prefix_size, LANES), and only the first ``n_lanes``
lanes are in use. A "top" is a largest eigenvalue. The innermost loops run over the lanes, so that they are vectorised.

These functions share a file because numba's cache does not notice a change to a function in another one.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..compiling import compiled

LANES = 128  # This is a multiple of every SIMD width, with work arrays that still fit in the cache.
_TOLERANCE = 1e-10  # For entries of at most 1, this is well above rounding and below any real difference.
_SMALLEST_SHIFT = 1e-13  # This keeps an iterate off the pole when the border is zero.
_DIAGONAL_ENOUGH = 1e-12  # An entry off the diagonal that is no larger than this needs no rotation.
_NEGLIGIBLE = 1e-30  # An entry this small is dropped, before it can turn denormal.
_MAX_SWEEPS = 30  # This only bounds the Jacobi rotations, which stop once the matrix is diagonal.
_MAX_SECULAR_STEPS = 100  # This likewise only bounds the search for a secular equation's root.


class _Workspace(NamedTuple):
    """Arrays that every batch uses again. The shapes below leave out the final axis of lanes."""

    submatrix: Array  # The prefix's submatrix, and then its diagonal form, has shape (prefix_size, prefix_size).
    vectors: Array  # Its eigenvectors are the columns of an array of the same shape.
    top: Array  # Its top eigenvalue is one number.
    gaps: Array  # The top less each eigenvalue has shape (prefix_size,).
    border: Array  # The last gene's entries with the prefix's genes have shape (prefix_size,).
    squares: Array  # The border's squared projections on the eigenvectors have shape (prefix_size,).
    corner: Array  # The last gene's diagonal entry less the top is one number.
    scratch: Array  # Any step may overwrite these two numbers.


@compiled
def scan_best(
    matrices: Array, size: int, binomials: Array, weights: Array, clip_at: float, n_best: int, n_parts: int, part: int
) -> Array:
    """The best subsets in one part of all those of a size, which must be 2 or more.

    ``matrices``, ``weights`` and ``clip_at`` are the objective's, and ``binomials[n, k]`` is ``n`` choose ``k``. The
    result has shape (n_best, 1 + size). Its sorted rows are a cost followed by its genes, or infinite if unused.
    """
    n_genes = matrices.shape[1]
    best = np.full((n_best, 1 + size), np.inf)
    prefixes = np.zeros((size - 1, LANES), dtype=np.int64)
    workspace = _new_workspace(size - 1)
    tops_before = np.zeros((n_genes, LANES))
    tops_after = np.zeros((n_genes, LANES))
    batch_starts = _batch_starts(size - 1, binomials)
    for batch in range(part, batch_starts[-1], n_parts):
        n_lanes = _write_batch(prefixes, batch, batch_starts, binomials)
        _extend(matrices[0], prefixes, n_lanes, workspace, tops_before)
        _extend(matrices[1], prefixes, n_lanes, workspace, tops_after)
        _keep_best(prefixes, n_lanes, tops_before, tops_after, weights, clip_at, best)
    return best


@compiled
def scan_ratios(matrices: Array, size: int, binomials: Array, floor: float, n_parts: int, part: int) -> Array:
    """Basket scores from one part of the subsets of a size, in the lower triangle of shape (n_genes, n_genes).

    A subset whose second top is below ``floor`` is skipped. The other arguments are those of :func:`scan_best`.
    """
    n_genes = matrices.shape[1]
    totals = np.zeros((n_genes, n_genes))
    prefixes = np.zeros((size - 1, LANES), dtype=np.int64)
    workspace = _new_workspace(size - 1)
    tops_before = np.zeros((n_genes, LANES))
    tops_after = np.zeros((n_genes, LANES))
    batch_starts = _batch_starts(size - 1, binomials)
    for batch in range(part, batch_starts[-1], n_parts):
        n_lanes = _write_batch(prefixes, batch, batch_starts, binomials)
        _extend(matrices[0], prefixes, n_lanes, workspace, tops_before)
        _extend(matrices[1], prefixes, n_lanes, workspace, tops_after)
        _add_ratios(prefixes, n_lanes, tops_before, tops_after, floor, totals)
    return totals


@compiled
def _new_workspace(prefix_size: int) -> _Workspace:
    return _Workspace(
        submatrix=np.zeros((prefix_size, prefix_size, LANES)),
        vectors=np.zeros((prefix_size, prefix_size, LANES)),
        top=np.zeros(LANES),
        gaps=np.zeros((prefix_size, LANES)),
        border=np.zeros((prefix_size, LANES)),
        squares=np.zeros((prefix_size, LANES)),
        corner=np.zeros(LANES),
        scratch=np.zeros((2, LANES)),
    )


# Listing the prefixes. Batches are numbered by the gene that their prefixes end in, and then in colexicographic order.


@compiled
def _batch_starts(prefix_size: int, binomials: Array) -> Array:
    """For each gene, the number of batches whose prefixes end in an earlier one.

    No prefix ends in the final gene, since that would leave no last gene. So the final entry counts all batches.
    """
    n_genes = len(binomials)
    starts = np.zeros(n_genes, dtype=np.int64)
    for end in range(n_genes - 1):
        n_prefixes = binomials[end, prefix_size - 1]
        starts[end + 1] = starts[end] + (n_prefixes + LANES - 1) // LANES
    return starts


@compiled
def _write_batch(prefixes: Array, batch: int, batch_starts: Array, binomials: Array) -> int:
    """Write the prefixes of the batch with this number, and return how many lanes they fill."""
    prefix_size = len(prefixes)
    end = 0
    while batch_starts[end + 1] <= batch:
        end += 1
    first_rank = (batch - batch_starts[end]) * LANES
    n_lanes: int = min(LANES, binomials[end, prefix_size - 1] - first_rank)
    prefixes[prefix_size - 1, :n_lanes] = end
    _write_first_prefix(prefixes, end, first_rank, binomials)
    _write_following_prefixes(prefixes, n_lanes)
    return n_lanes


@compiled
def _write_first_prefix(prefixes: Array, end: int, rank: int, binomials: Array) -> None:
    """Put in lane 0 the genes before ``end`` that have this rank, which is ``Σ gene choose (position + 1)``."""
    gene = end
    for position in range(len(prefixes) - 2, -1, -1):
        while binomials[gene, position + 1] > rank:
            gene -= 1
        prefixes[position, 0] = gene
        rank -= binomials[gene, position + 1]


@compiled
def _write_following_prefixes(prefixes: Array, n_lanes: int) -> None:
    """Make each lane the successor of the one before.

    The first gene that has room to rise does so by one, and the genes before it go back to 0, 1, 2, ...
    """
    for lane in range(1, n_lanes):
        has_risen = False
        for position in range(len(prefixes) - 1):
            gene = prefixes[position, lane - 1]
            if has_risen:
                prefixes[position, lane] = gene
            elif gene + 1 == prefixes[position + 1, lane - 1]:
                prefixes[position, lane] = position
            else:
                prefixes[position, lane] = gene + 1
                has_risen = True


# Finding the top eigenvalues.


@compiled
def _extend(matrix: Array, prefixes: Array, n_lanes: int, workspace: _Workspace, tops: Array) -> None:
    """Fill ``tops[last, lane]`` with the top eigenvalue of each prefix plus each later gene.

    The steps for a last gene are written out, because a call for each of them is measurably slower.
    """
    prefix_size = len(prefixes)
    submatrix, vectors, top, gaps, border, squares, corner, scratch = workspace
    _decompose(matrix, prefixes, n_lanes, submatrix, vectors, scratch)
    _find_gaps(submatrix, n_lanes, top, gaps)
    end = prefixes[prefix_size - 1, 0]
    for last in range(end + 1, len(matrix)):
        # Gather the entries that the last gene adds. An unsigned index spares numba the check for a negative one.
        row = matrix[last]
        for position in range(prefix_size):
            for lane in range(n_lanes):
                border[position, lane] = row[np.uint64(prefixes[position, lane])]

        # Project them on the prefix's eigenvectors, so that squares = (vectorsᵀ border)².
        for component in range(prefix_size):
            projection = squares[component]
            projection[:n_lanes] = 0.0
            for position in range(prefix_size):
                loading = vectors[position, component]
                entry = border[position]
                for lane in range(n_lanes):
                    projection[lane] += loading[lane] * entry[lane]
            for lane in range(n_lanes):
                projection[lane] *= projection[lane]

        # Find how far they lift the prefix's top.
        for lane in range(n_lanes):
            corner[lane] = row[last] - top[lane]
        new_top = tops[last]
        secular_shift(gaps, squares, corner, n_lanes, scratch, new_top)
        for lane in range(n_lanes):
            new_top[lane] += top[lane]


@compiled
def _decompose(matrix: Array, prefixes: Array, n_lanes: int, submatrix: Array, vectors: Array, scratch: Array) -> None:
    """Diagonalise each prefix's ``submatrix``, of which only the upper triangle is kept, and find its ``vectors``.

    Each sweep goes through the entries ``[p, q]`` above the diagonal, and zeroes each by rotating those two axes.
    """
    prefix_size = len(prefixes)
    cosine = scratch[0]
    sine = scratch[1]
    for row in range(prefix_size):
        for column in range(prefix_size):
            vectors[row, column, :n_lanes] = 1.0 if row == column else 0.0
        for column in range(row, prefix_size):
            for lane in range(n_lanes):
                submatrix[row, column, lane] = matrix[prefixes[row, lane], prefixes[column, lane]]
    for _ in range(_MAX_SWEEPS):
        was_diagonal = True
        for p in range(prefix_size):
            for q in range(p + 1, prefix_size):
                first = submatrix[p, p]
                second = submatrix[q, q]
                off_diagonal = submatrix[p, q]
                n_too_large = 0
                for lane in range(n_lanes):
                    n_too_large += abs(off_diagonal[lane]) > _DIAGONAL_ENOUGH
                if n_too_large == 0:
                    continue
                was_diagonal = False

                # Find the rotation that diagonalises the 2 x 2 block, and apply it there.
                for lane in range(n_lanes):
                    entry = off_diagonal[lane] if abs(off_diagonal[lane]) > _NEGLIGIBLE else 0.0
                    tangent = _jacobi_tangent(first[lane], second[lane], entry)
                    cosine[lane] = 1 / np.sqrt(1 + tangent * tangent)
                    sine[lane] = tangent * cosine[lane]
                    first[lane] -= tangent * entry
                    second[lane] += tangent * entry
                    off_diagonal[lane] = 0.0

                # Apply it to the eigenvectors, and to the rest of the upper triangle.
                for row in range(prefix_size):
                    _rotate(vectors[row, p], vectors[row, q], cosine, sine, n_lanes)
                    if row != p and row != q:
                        with_p = submatrix[min(row, p), max(row, p)]
                        with_q = submatrix[min(row, q), max(row, q)]
                        _rotate(with_p, with_q, cosine, sine, n_lanes)
        if was_diagonal:
            break


@compiled
def _jacobi_tangent(first: float, second: float, entry: float) -> float:
    """The tangent of the smaller angle that diagonalises ``[[first, entry], [entry, second]]``.

    With ``h = (second - first) / 2``, it is ``sign(h) entry / (|h| + √(h² + entry²))``.
    """
    half_gap = (second - first) / 2
    tangent: float = entry / (abs(half_gap) + np.sqrt(half_gap * half_gap + entry * entry) + 1e-100)
    return tangent if half_gap >= 0 else -tangent


@compiled
def _rotate(first: Array, second: Array, cosine: Array, sine: Array, n_lanes: int) -> None:
    """Turn the point ``(first, second)`` of each lane, in place."""
    for lane in range(n_lanes):
        x = first[lane]
        y = second[lane]
        first[lane] = cosine[lane] * x - sine[lane] * y
        second[lane] = sine[lane] * x + cosine[lane] * y


@compiled
def _find_gaps(diagonalised: Array, n_lanes: int, top: Array, gaps: Array) -> None:
    """Write each lane's ``top`` eigenvalue, and the ``gaps`` from it down to each eigenvalue."""
    top[:n_lanes] = -np.inf
    for component in range(len(gaps)):
        for lane in range(n_lanes):
            top[lane] = max(top[lane], diagonalised[component, component, lane])
    for component in range(len(gaps)):
        for lane in range(n_lanes):
            gaps[component, lane] = top[lane] - diagonalised[component, component, lane]


@compiled
def secular_shift(gaps: Array, squares: Array, corner: Array, n_lanes: int, scratch: Array, shift: Array) -> None:
    """Solve ``μ = corner + Σ squares / (μ + gaps)``, and write the root ``μ ≥ 0`` of each lane to ``shift``.

    ``μ`` is how far a border lifts the top eigenvalue. Each step replaces the right side by ``constant + pole / μ``,
    which touches it from above, so the iterates fall to the root even with repeated eigenvalues or zero borders.
    The arrays are those of :class:`_Workspace`, with any number of lanes.
    """
    constant = scratch[0]
    pole = scratch[1]
    # The first bound takes every gap to be zero.
    for lane in range(n_lanes):
        constant[lane] = corner[lane]
        pole[lane] = 0.0
        shift[lane] = -1.0  # No root is negative, so the first one cannot seem to have converged.
    for component in range(len(gaps)):
        for lane in range(n_lanes):
            pole[lane] += squares[component, lane]

    for _ in range(_MAX_SECULAR_STEPS):
        # Solve the quadratic equation μ = constant + pole / μ.
        n_moving = 0
        for lane in range(n_lanes):
            discriminant = constant[lane] * constant[lane] + 4 * pole[lane]
            root = max((constant[lane] + np.sqrt(discriminant)) / 2, _SMALLEST_SHIFT)
            n_moving += abs(root - shift[lane]) > _TOLERANCE
            constant[lane] = corner[lane]
            pole[lane] = 0.0
            shift[lane] = root
        if n_moving == 0:
            break
        # Give the next bound the value and the slope that the right side has at this root.
        for component in range(len(gaps)):
            gap = gaps[component]
            square = squares[component]
            for lane in range(n_lanes):
                distance = shift[lane] + gap[lane]
                slope = square[lane] / (distance * distance)
                constant[lane] += slope * gap[lane]
                pole[lane] += slope * shift[lane] * shift[lane]


@compiled
def lowered_tops(values: Array, vectors: Array) -> Array:
    """Top eigenvalue after deleting each gene, from ascending eigenvalues and their vectors.

    It is the root of ``Σ vectors[gene]² / (values - x)`` between the top two eigenvalues, and is found by bisection.
    """
    n_genes = len(values)
    squares = np.ascontiguousarray(vectors.T) ** 2
    low = np.full(n_genes, values[-2])
    high = np.full(n_genes, values[-1])
    sum_at_middle = np.zeros(n_genes)
    width = values[-1] - values[-2]
    while width > _TOLERANCE / 100:
        width /= 2
        sum_at_middle[:] = 0.0
        for component in range(n_genes):
            for gene in range(n_genes):
                sum_at_middle[gene] += squares[component, gene] / (values[component] - (low[gene] + width))
        for gene in range(n_genes):
            if sum_at_middle[gene] > 0:
                high[gene] = low[gene] + width
            else:
                low[gene] += width
    tops: Array = (low + high) / 2
    return tops


# Gathering a batch's results. Both arrays of tops have shape (n_genes, LANES), with a row for each last gene.


@compiled
def _keep_best(
    prefixes: Array, n_lanes: int, tops_before: Array, tops_after: Array, weights: Array, clip_at: float, best: Array
) -> None:
    """Insert improvements into ``best``, whose sorted rows are a cost followed by its genes."""
    prefix_size = len(prefixes)
    end = prefixes[prefix_size - 1, 0]
    for last in range(end + 1, len(tops_before)):
        for lane in range(n_lanes):
            before = max(tops_before[last, lane], clip_at)
            after = max(tops_after[last, lane], clip_at)
            cost = weights[0] * before + weights[1] * after
            row = len(best) - 1
            if cost >= best[row, 0]:
                continue
            # The worse rows move down, and the worst is dropped.
            while row > 0 and cost < best[row - 1, 0]:
                for column in range(best.shape[1]):
                    best[row, column] = best[row - 1, column]
                row -= 1
            best[row, 0] = cost
            for position in range(prefix_size):
                best[row, 1 + position] = prefixes[position, lane]
            best[row, 1 + prefix_size] = last


@compiled
def _add_ratios(
    prefixes: Array, n_lanes: int, tops_before: Array, tops_after: Array, floor: float, totals: Array
) -> None:
    """Credit each subset's ratio of tops to its pairs, in the lower triangle. This overwrites ``tops_before``."""
    prefix_size = len(prefixes)
    end = prefixes[prefix_size - 1, 0]
    prefix_totals = tops_before[0]  # This row is free, since gene 0 is never a last gene.
    prefix_totals[:n_lanes] = 0.0
    for last in range(end + 1, len(totals)):
        ratios = tops_before[last]
        denominators = tops_after[last]
        for lane in range(n_lanes):
            is_counted = denominators[lane] >= floor
            ratios[lane] = max(ratios[lane], 0.0) / max(denominators[lane], floor) * is_counted
            prefix_totals[lane] += ratios[lane]
        pairs_with_last = totals[last]
        for lane in range(n_lanes):
            for position in range(prefix_size):
                pairs_with_last[np.uint64(prefixes[position, lane])] += ratios[lane]
    # A pair within the prefix is in the subset of every last gene, so it is credited once with their sum.
    for lane in range(n_lanes):
        for later in range(prefix_size):
            for earlier in range(later):
                totals[prefixes[later, lane], prefixes[earlier, lane]] += prefix_totals[lane]
