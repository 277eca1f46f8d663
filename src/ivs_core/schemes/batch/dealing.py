"""Which members of a batch run together. It decides the time that they take, and no result."""

from __future__ import annotations

import numpy as np

from ivs_core.graph.function import Array
from ivs_core.integrators.starts.sifting import Members

_LARGEST_CHUNK = 8192
_PACK = 8  # members, which fill the widest vectors
_BITS, _MOST_COLUMNS = 24, 6


def dealt(values: Array, workers: int) -> list[Members]:
    """The members of each chunk, given a row of `values` for each member.

    Lanes wait for one another, so members that are alike go side by side. Each chunk gets packs
    of them from everywhere, so that all chunks take about as long.
    """
    count = len(values)
    chunks = min(workers * -(-count // (workers * _LARGEST_CHUNK)), -(-count // _PACK))
    packs = np.append(_by_likeness(values), np.full(-count % _PACK, -1)).reshape(-1, _PACK)
    return [hand[hand >= 0] for hand in (packs[k::chunks] for k in range(chunks))]


@np.errstate(all="ignore")
def _by_likeness(values: Array) -> Members:
    """Along Morton's curve, whose key interleaves the bits of the columns that vary."""
    columns = np.ascontiguousarray(values.T)
    least, most = np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)
    varying = np.flatnonzero(most > least)[:_MOST_COLUMNS]
    bits, keys = _BITS // max(len(varying), 2), np.zeros(len(values), np.int64)
    cells = np.arange(2**bits)
    spread = sum(((cells >> bit) & 1) << (bit * len(varying)) for bit in range(bits))
    for place, k in enumerate(varying):
        shares = (columns[k] - least[k]) / (most[k] - least[k])
        keys |= np.take(spread, (shares * len(cells)).astype(np.intp), mode="clip") << place
    return np.argsort(keys)
