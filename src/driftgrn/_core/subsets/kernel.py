"""Compiled enumeration of the largest eigenvalue of every principal submatrix of one size.

A subset is a prefix plus a last gene. Each prefix is decomposed once, by Jacobi rotations, and every last
gene then costs one secular equation. Prefixes that end in the same gene have the same last genes, so they
are processed side by side, one per SIMD lane: the final axis of every work array. Matrices must be scaled
so that their entries are at most 1.
"""

import numpy as np

from ..arrays import Array
from ..compiling import compiled

LANES = 128  # a multiple of every SIMD width, with work arrays that still fit in the cache
_TOLERANCE = 1e-10  # for entries of at most 1, well above rounding and below any real difference
_SMALLEST_SHIFT = 1e-13  # keeps an iterate off the pole when the border is zero


@compiled
def _decompose(matrix: Array, prefixes: Array, lanes: int, block: Array, vectors: Array, work: Array) -> None:
    """Diagonalise each lane's submatrix in ``block``, of which only the upper triangle is kept."""
    size = len(prefixes)
    cosine, sine = work[0], work[1]
    for a in range(size):
        for b in range(size):
            vectors[a, b, :lanes] = 1.0 if a == b else 0.0
        for b in range(a, size):
            for lane in range(lanes):
                block[a, b, lane] = matrix[prefixes[a, lane], prefixes[b, lane]]
    for _ in range(30):
        rotated = False
        for p in range(size):
            for q in range(p + 1, size):
                left, right, off = block[p, p], block[q, q], block[p, q]
                pending = 0
                for lane in range(lanes):
                    pending += abs(off[lane]) > 1e-12
                if pending == 0:
                    continue
                rotated = True
                for lane in range(lanes):
                    # Entries that are already negligible are dropped before they turn denormal.
                    entry = off[lane] if abs(off[lane]) > 1e-30 else 0.0
                    half = (right[lane] - left[lane]) / 2
                    tangent = entry / (abs(half) + np.sqrt(half * half + entry * entry) + 1e-100)
                    tangent = tangent if half >= 0 else -tangent
                    cosine[lane] = 1 / np.sqrt(1 + tangent * tangent)
                    sine[lane] = tangent * cosine[lane]
                    left[lane] -= tangent * entry
                    right[lane] += tangent * entry
                    off[lane] = 0.0
                for r in range(size):
                    _rotate(vectors[r, p], vectors[r, q], cosine, sine, lanes)
                    if r != p and r != q:
                        _rotate(block[min(r, p), max(r, p)], block[min(r, q), max(r, q)], cosine, sine, lanes)
        if not rotated:
            break


@compiled
def _rotate(first: Array, second: Array, cosine: Array, sine: Array, lanes: int) -> None:
    for lane in range(lanes):
        x, y = first[lane], second[lane]
        first[lane] = cosine[lane] * x - sine[lane] * y
        second[lane] = sine[lane] * x + cosine[lane] * y


@compiled
def secular_shift(gaps: Array, squares: Array, corner: Array, lanes: int, work: Array, shift: Array) -> None:
    """Solve ``μ = corner + Σ squares / (μ + gaps)`` for the root ``μ ≥ 0`` of each lane.

    ``μ`` is how far a border lifts the top eigenvalue. Each step replaces the sum by ``r + s/μ``, which
    touches it from above, so the iterates fall to the root even with repeated eigenvalues or zero borders.
    """
    constant, pole = work[0], work[1]
    for lane in range(lanes):
        constant[lane], pole[lane], shift[lane] = corner[lane], 0.0, -1.0
    for a in range(len(gaps)):
        for lane in range(lanes):
            pole[lane] += squares[a, lane]
    for _ in range(100):
        pending = 0
        for lane in range(lanes):
            b = constant[lane]
            root = max((b + np.sqrt(b * b + 4 * pole[lane])) / 2, _SMALLEST_SHIFT)
            pending += abs(root - shift[lane]) > _TOLERANCE
            constant[lane], pole[lane], shift[lane] = corner[lane], 0.0, root
        if pending == 0:
            break
        for a in range(len(gaps)):
            gap, square = gaps[a], squares[a]
            for lane in range(lanes):
                distance = shift[lane] + gap[lane]
                slope = square[lane] / (distance * distance)
                constant[lane] += slope * gap[lane]
                pole[lane] += slope * shift[lane] * shift[lane]


@compiled
def _extend(matrix: Array, prefixes: Array, lanes: int, space: Array, result: Array) -> None:
    """Fill ``result[last, lane]`` with the top eigenvalue of each prefix plus each later gene."""
    size = len(prefixes)
    block, vectors, gaps = space[:size], space[size : 2 * size], space[2 * size, :size]
    border, squares, work = space[2 * size + 1], space[2 * size + 2], space[2 * size + 3]
    top, corner = space[2 * size + 4, 0], space[2 * size + 4, 1]
    _decompose(matrix, prefixes, lanes, block, vectors, work)
    top[:lanes] = -np.inf
    for a in range(size):
        for lane in range(lanes):
            top[lane] = max(top[lane], block[a, a, lane])
    for a in range(size):
        for lane in range(lanes):
            gaps[a, lane] = top[lane] - block[a, a, lane]
    for last in range(prefixes[size - 1, 0] + 1, len(matrix)):
        row, shift = matrix[last], result[last]
        for b in range(size):
            for lane in range(lanes):
                border[b, lane] = row[np.uint64(prefixes[b, lane])]
        for a in range(size):
            projection = squares[a]
            projection[:lanes] = 0.0
            for b in range(size):
                vector, entries = vectors[b, a], border[b]
                for lane in range(lanes):
                    projection[lane] += vector[lane] * entries[lane]
            for lane in range(lanes):
                projection[lane] *= projection[lane]
        for lane in range(lanes):
            corner[lane] = row[last] - top[lane]
        secular_shift(gaps, squares, corner, lanes, work, shift)
        for lane in range(lanes):
            shift[lane] += top[lane]


@compiled
def _fill(prefixes: Array, end: int, rank: int, binomials: Array) -> int:
    """Write the prefixes that end in gene ``end``, from ``rank`` on in colexicographic order."""
    inner = len(prefixes) - 1
    lanes: int = min(LANES, binomials[end, inner] - rank)
    prefixes[inner, :lanes] = end
    gene = end
    for a in range(inner - 1, -1, -1):
        while binomials[gene, a + 1] > rank:
            gene -= 1
        prefixes[a, 0] = gene
        rank -= binomials[gene, a + 1]
    for lane in range(1, lanes):
        carry = True
        for a in range(inner):
            gene = prefixes[a, lane - 1]
            if carry:
                carry = gene + 1 == prefixes[a + 1, lane - 1]
                gene = a if carry else gene + 1
            prefixes[a, lane] = gene
    return lanes


@compiled
def _add_ratios(prefixes: Array, lanes: int, before: Array, after: Array, floor: float, totals: Array) -> None:
    """Credit each subset's ratio to its pairs, in the lower triangle. Uses up ``before``."""
    size = len(prefixes)
    sums = before[0]  # gene 0 is never a last gene
    sums[:lanes] = 0.0
    for last in range(prefixes[size - 1, 0] + 1, len(totals)):
        ratios, below, row = before[last], after[last], totals[last]
        for lane in range(lanes):
            ratios[lane] = max(ratios[lane], 0.0) / max(below[lane], floor) * (below[lane] >= floor)
            sums[lane] += ratios[lane]
        for lane in range(lanes):
            for a in range(size):
                row[np.uint64(prefixes[a, lane])] += ratios[lane]
    for lane in range(lanes):
        for a in range(size):
            for b in range(a):
                totals[prefixes[a, lane], prefixes[b, lane]] += sums[lane]


@compiled
def _keep_best(prefixes: Array, lanes: int, before: Array, after: Array, terms: Array, best: Array) -> None:
    """Insert improvements into ``best``, whose sorted rows are a value followed by its genes."""
    size, lowest = len(prefixes), terms[2]
    for last in range(prefixes[size - 1, 0] + 1, len(before)):
        for lane in range(lanes):
            value = terms[0] * max(before[last, lane], lowest) + terms[1] * max(after[last, lane], lowest)
            row = len(best) - 1
            if value >= best[row, 0]:
                continue
            while row > 0 and value < best[row - 1, 0]:
                for column in range(size + 2):
                    best[row, column] = best[row - 1, column]
                row -= 1
            best[row, 0], best[row, size + 1] = value, last
            for a in range(size):
                best[row, a + 1] = prefixes[a, lane]


@compiled
def scan(
    before: Array, after: Array, size: int, binomials: Array, part: int, n_parts: int, terms: Array, out: Array
) -> None:
    """Visit every ``n_parts``-th block of the subsets of one size, which must be 2 or more.

    With one term, a floor, ``out`` gathers basket scores. With three, the weights of the two eigenvalues
    and the value at which they are clipped, ``out`` gathers the best subsets.
    """
    n, length = len(before), size - 1
    prefixes = np.zeros((length, LANES), dtype=np.int64)
    space = np.zeros((2 * length + 5, max(length, 2), LANES))
    tops_before, tops_after = np.zeros((n, LANES)), np.zeros((n, LANES))
    n_blocks = 0
    for end in range(length - 1, n - 1):
        count = (binomials[end, length - 1] + LANES - 1) // LANES
        for block in range((part - n_blocks) % n_parts, count, n_parts):
            lanes = _fill(prefixes, end, block * LANES, binomials)
            _extend(before, prefixes, lanes, space, tops_before)
            _extend(after, prefixes, lanes, space, tops_after)
            if len(terms) == 1:
                _add_ratios(prefixes, lanes, tops_before, tops_after, terms[0], out)
            else:
                _keep_best(prefixes, lanes, tops_before, tops_after, terms, out)
        n_blocks += count


@compiled
def lowered_tops(values: Array, vectors: Array) -> Array:
    """Top eigenvalue after deleting each gene, from ascending eigenvalues and their vectors.

    It is the root of ``Σ vectors[gene]² / (values - x)`` between the top two eigenvalues.
    """
    size = len(values)
    squares = np.ascontiguousarray(vectors.T) ** 2
    low, high, total = np.full(size, values[-2]), np.full(size, values[-1]), np.zeros(size)
    width = values[-1] - values[-2]
    while width > _TOLERANCE / 100:
        width /= 2
        total[:] = 0.0
        for a in range(size):
            for gene in range(size):
                total[gene] += squares[a, gene] / (values[a] - (low[gene] + width))
        for gene in range(size):
            if total[gene] > 0:
                high[gene] = low[gene] + width
            else:
                low[gene] += width
    tops: Array = (low + high) / 2
    return tops
