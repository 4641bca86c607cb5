"""Limits far above real use. Past them a file is refused before it can exhaust time or memory."""

from fitting.errors import InputError

COLUMNS = 2_000
LINE_CHARACTERS = 1_000_000
CELL_CHARACTERS = 32_767
UNPACKED_BYTES = 500_000_000
SHEET_CELLS = 20_000_000


def exceeded(where: str, what: str, limit: int, remedy: str = "Check that this is the right file.") -> InputError:
    return InputError(f"{where}: more than {limit:,} {what}, which is pipefit's limit. {remedy}")


def check_row(cells: list[str], where: str) -> None:
    if len(cells) > COLUMNS:
        raise exceeded(where, "columns", COLUMNS, "Put one reading in each row, and keep the columns that are needed.")
    if cells and max(map(len, cells)) > CELL_CHARACTERS:
        raise exceeded(where, "characters in a cell", CELL_CHARACTERS)
