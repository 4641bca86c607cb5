"""What a logger leaves behind when it loses power: NUL bytes, and a line that breaks off."""

import re
from dataclasses import replace

from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.tables import Row

_FIXED_FORMAT_ROWS = 20


def without_nuls(lines: list[str]) -> tuple[list[str], set[int]]:
    """The lines, and the positions of those in which NULs follow some text. NULs at a line's start cut nothing."""
    cut = {index for index, line in enumerate(lines) if "\0" in line.lstrip("\0 ")}
    return [line.replace("\0", "") for line in lines], cut


def with_last_line_checked(rows: list[Row]) -> list[Row]:
    """For a file that does not end with a line end. Many whole files do not, so the line must also look cut."""
    *earlier, last = rows[-30:] or [Row(0, [])]
    before = [row.cells for row in earlier if sum(map(is_numeric, row.cells)) >= 2]
    if len(before) < 3 or not any(map(is_numeric, last.cells)) or not _breaks_off(last.cells, before):
        return rows
    return [*rows[:-1], replace(last, fault="cut_short")]


def _breaks_off(cells: list[str], before: list[list[str]]) -> bool:
    if all(len(row) > len(cells) and is_numeric(row[len(cells)]) for row in before):
        return True
    above = [row[len(cells) - 1] for row in before if len(row) >= len(cells)]
    shapes = [re.fullmatch(r"[-+]?(\d+)[.,]?(\d*)([eE][-+]?\d+)?", cell) for cell in above]
    own = re.fullmatch(r"[-+]?(\d+)([.,]?)(\d*)([eE][-+]?\d+)?", cells[-1])
    if not own or not shapes or not all(shapes):
        return False
    whole, decimals, exponents = ([len(shape[part] or "") for shape in shapes if shape] for part in (1, 2, 3))
    if min(exponents):
        return len(own[4] or "") < min(exponents)
    long_run = len(above) >= _FIXED_FORMAT_ROWS
    lost_digits = not own[3] and len(own[1]) < min(whole[-2:]) and (min(decimals) > 0 or long_run)
    lost_decimals = len(own[3]) < min(decimals) and ((own[2] and not own[3]) or (long_run and len(set(decimals)) == 1))
    return bool(lost_digits or lost_decimals)
