"""Results and rows as tables of numbers, for the workbook and the CSV files."""

from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from fitting.pieces.registry import PIECES
from fitting.reporting.convention import convention_of, formula_of, parameters_in
from fitting.reporting.to_check import lost_rows_first
from fitting.storage.columns import plain_table
from fitting.storage.results import Results
from fitting.storage.store import Store

Sheet = list[list[Any]]
"""A header and rows. None is an empty cell."""


def fits_sheet(results: Results, convention: str) -> Sheet:
    header = (
        "group model form convention status rank n rms_pct aicc parameter value stderr stderr_random "
        "stderr_systematic ci95_low ci95_high reason"
    )
    rows: Sheet = [header.split()]
    for group in results.groups:
        for name, fit in group.fits.items():
            model = [group.name, name, formula_of(name, fit, convention), convention_of(name, fit, convention)]
            quality = [fit.status, fit.rank, fit.n, fit.rms_pct, fit.aicc]
            parameters = [
                [key, value.value, value.stderr, value.stderr_random, value.stderr_systematic, *value.ci95]
                for key, value in parameters_in(name, fit, convention).items()
            ]
            rows += [[*model, *quality, *cells, fit.reason] for cells in parameters or [[None] * 7]]
    return rows


def comparisons_sheet(results: Results) -> Sheet:
    fields = ("rank", "n", "bias_pct", "rms_pct", "worst_pct", "consistent", "p_value", "verdict", "agreement")
    rows = [
        [group.name, name, *(getattr(law, field) for field in fields)]
        for group in results.groups
        for name, law in group.comparisons.items()
    ]
    return [["group", "law", *fields], *rows]


def pieces_sheet(results: Results) -> Sheet:
    """Return a line for the coefficient of each fitting, meter or bed, and one for each figure that follows."""
    header = "group piece kind reynolds quantity unit value ci95_low ci95_high"
    rows: Sheet = [header.split()]
    for group in results.groups:
        result = group.piece
        if result and result.coefficient:
            piece = PIECES[result.piece]
            figures = [(piece.column, "", result.coefficient)]
            figures += [(name, piece.derived[name].unit, figure) for name, figure in result.derived.items()]
            start = [group.name, result.piece, result.kind, result.reynolds]
            rows += [[*start, name, unit, figure.value, *figure.ci95] for name, unit, figure in figures]
    return rows


def findings_sheet(results: Results) -> Sheet:
    rows: Sheet = [["group", "code", "message"]]
    for group in results.groups:
        rows += [[group.name, "conclusion", group.conclusion], [group.name, "uncertainty", group.uncertainty]]
        rows += [[group.name, finding.code, finding.message] for finding in group.findings]
    return rows + [[None, "difference", item.verdict] for item in results.differences]


def _findings_alone(results: Results) -> Sheet:
    findings = lost_rows_first((group.name, finding) for group in results.groups for finding in group.findings)
    rows = [[name, finding.code, finding.message] for name, finding in findings]
    return [["group", "code", "message"], *rows]


TABLES: dict[str, Callable[[Results, str], Sheet]] = {
    "fits": fits_sheet,
    "comparisons": lambda results, convention: comparisons_sheet(results),
    "pieces": lambda results, convention: pieces_sheet(results),
    "findings": lambda results, convention: _findings_alone(results),
}


def row_blocks(store: Store) -> Iterator[pa.Table]:
    """Yield the evaluated rows with units in their headers, without the columns of sensitivities."""
    units = store.provenance.units
    names = [name for name in store.schema.names if "." not in name or name in store.provenance.carried]
    for _, table in store.blocks(names):
        yield plain_table(table).rename_columns(
            [name if units.get(name, "1") == "1" else f"{name} [{units[name]}]" for name in names]
        )
