"""Whether a variable was held at a few levels, and columns that describe its effect with no formula assumed."""

from collections.abc import Iterable, Mapping

import numpy as np

from fitting.physics.arrays import Array, Integers

MOST_LEVELS = 60
_OF_THE_RANGE, _OF_THE_VALUE = 0.02, 0.05
"""Neighbouring values are readings of one level if their gap is below both of these shares."""
_WIDEST_LEVEL = 0.1
"""Of the range. Values that run on for longer without a gap are a sweep."""
_FEWEST_CLUSTERS = 3
"""Two wide ones may be a sweep with a pause in it."""


def varies(values: Array) -> bool:
    """Tell whether the values differ by more than rounding."""
    known = values[np.isfinite(values)]
    return bool(len(known) and np.ptp(known) > 1e-9 * np.abs(known).max())


def scaled(values: Array) -> Array:
    """Return the logarithms if all values are positive, since levels often double; else the values themselves."""
    return np.log(values) if np.all(values > 0) else values


def level_edges(values: Array, rows: int) -> Array | None:
    """Return the values that part one level from the next, or None for a constant, a sweep or mostly single rows.

    A level may be measured rather than set, so that its rows differ a little: 19.9, 20.0 and 20.1 °C are one.
    """
    distinct = np.unique(values[np.isfinite(values)])
    if not varies(distinct):
        return None
    position = scaled(distinct)
    is_close = np.diff(position) < _OF_THE_RANGE * np.ptp(position)
    if not distinct[0] < 0 < distinct[-1]:  # on a scale such as °C, a value's size means nothing
        is_close &= np.diff(distinct) < _OF_THE_VALUE * np.abs(distinct[1:])
    last_of_level = np.flatnonzero(~is_close)
    most = int(min(MOST_LEVELS, rows / 2))
    if not _stand_apart(position, last_of_level):
        clusters = _wide_clusters(position, last_of_level, most)
        if clusters is not None:
            return _edges(distinct, clusters)
    if len(last_of_level) >= most or _widest(position, last_of_level) > _WIDEST_LEVEL * np.ptp(position):
        return None
    return _edges(distinct, last_of_level)


def _wide_clusters(position: Array, last_of_level: Integers, most: int) -> Integers | None:
    """Join levels across their narrowest gaps until they stand apart. A coarse reading breaks a level into pieces."""
    widest_first = last_of_level[np.argsort(-np.diff(position)[last_of_level])]
    for count in range(min(len(widest_first), most), _FEWEST_CLUSTERS - 1, -1):
        kept = np.sort(widest_first[: count - 1])
        if _stand_apart(position, kept):
            return kept
    return None


def _stand_apart(position: Array, last_of_level: Integers) -> bool:
    """Tell whether every gap between two levels is wider than every level."""
    return bool(np.diff(position)[last_of_level].min(initial=np.inf) > _widest(position, last_of_level))


def _widest(position: Array, last_of_level: Integers) -> float:
    return float(np.max(position[np.append(last_of_level, -1)] - position[np.append(0, last_of_level + 1)]))


def _edges(distinct: Array, last_of_level: Integers) -> Array:
    return np.asarray((distinct[last_of_level] + distinct[last_of_level + 1]) / 2)


def levels_of(variables: Mapping[str, Array], rows: int) -> dict[str, Integers]:
    """Return the number of each row's level, from 0 for the lowest, for each variable that has levels."""
    levels: dict[str, Integers] = {}
    for name, values in variables.items():
        edges = level_edges(values, rows)
        if edges is not None:
            levels[name] = np.searchsorted(edges, values)
    return levels


def combined(levels: Iterable[Integers]) -> Integers:
    """Return a number for each combination of the levels of one or more variables."""
    return np.unique(np.column_stack(list(levels)), axis=0, return_inverse=True)[1].ravel()


def groupings(levels: Mapping[str, Integers], rows: int) -> dict[str, Integers]:
    """Return the ways in which rows may share an error: by each variable, and by the combination of all.

    Variables that change together, as n′ does with the concentration, part the rows alike and count once. Where the
    variables' own levels could explain every combination, as with a few pipes that differ in all of them, nothing can
    tell whose an error is. It is then taken to be the combination's.
    """
    distinct: dict[str, Integers] = {}
    for name, level in levels.items():
        if not any(_are_alike(level, other) for other in distinct.values()):
            distinct[name] = level
    if len(distinct) < 2:
        return distinct
    together = combined(distinct.values())
    if together.max() >= min(4 * MOST_LEVELS, rows / 2):
        return distinct  # the combinations have too few rows each to share an error
    coarser = {name: level for name, level in distinct.items() if not _are_alike(level, together)}
    name_of_finest = next((name for name in distinct if name not in coarser), " and ".join(distinct))
    one_of_each = np.unique(together, return_index=True)[1]
    explained = np.linalg.matrix_rank(np.hstack([indicators(level)[one_of_each] for level in coarser.values()]))
    if explained < len(one_of_each):
        return coarser | {name_of_finest: together}
    return {name_of_finest: together}


def _are_alike(first: Integers, second: Integers) -> bool:
    return bool(first.max() == second.max() == combined((first, second)).max())


def indicators(level: Integers) -> Array:
    """Return a column for each level, which is 1 in its rows."""
    return np.asarray(np.eye(level.max() + 1)[level])


def standardised(values: Array) -> Array:
    """Return the values ``scaled``, and then stretched from −1 to 1."""
    position = scaled(values)
    return np.asarray(2 * (position - position.min()) / np.ptp(position) - 1)


def effect_columns(x: Array, variables: Mapping[str, Array], rows: int) -> Array:
    """Return columns with which a curve in x can follow the variables. Some may depend on others.

    Each level gets a height of its own and, as its rows allow, a slope and a bend. A sweep gets a cubic, and a slope
    in x that changes along it.
    """
    x, levels = x - x.mean(), levels_of(variables, rows)
    columns = [np.zeros((len(x), 0))]
    for level in groupings(levels, rows).values():
        rows_per_level = rows / (level.max() + 1)
        columns += [indicators(level) * x[:, None] ** power for power in range(3) if rows_per_level >= 2 + 3 * power]
    for name, values in variables.items():
        if name not in levels and varies(values):
            sweep = standardised(values)
            terms = [sweep, sweep**2, sweep * x, sweep**3]
            columns.append(np.column_stack(terms[: max(rows // 5, 1)]))
    return np.hstack(columns)
