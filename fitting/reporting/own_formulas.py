"""What a document says of a user's formulas, and of fits in further variables."""

from collections.abc import Iterator, Sequence

from fitting.reporting.blocks import FULL, Block, Equation, Grid, GridColumn, Heading, Text, columns_of
from fitting.reporting.convention import with_error
from fitting.reporting.formulas import origin_of, symbolic_equation
from fitting.storage.provenance import Provenance
from fitting.storage.results import Fit, Group, Level, Results
from fitting.vocabulary.phrases import counted, listing, percent, plain, quoted


def blocks(group: Group, inputs: Provenance) -> Iterator[Block]:
    """Describe each of the user's formulas as it was fitted to one group."""
    for name, fit in _own_fits(group):
        yield Heading(f"Your {'formula' if fit.typed else 'model'} {quoted(name)}", run_in=True)
        yield Equation(symbolic_equation(fit) if fit.typed else "", fit.formula)
        if fit.status == "ok":
            yield Text(f"With {_values(fit)}.")
        yield Text(" ".join(filter(None, (_names_taken(fit), *_outcome(name, fit, group)))))
        if fit.variables:
            yield _ranges_table(fit, inputs)
        if fit.levels:
            yield _levels_table(fit)


def names_in_groups(results: Results) -> list[str]:
    """Say how each formula was understood, once for all the groups."""
    fits = {name: fit for group in results.groups for name, fit in _own_fits(group) if fit.parameters}
    return [f"Your {quoted(name)} is {fit.formula}. {_names_taken(fit)}" for name, fit in fits.items()]


def values_in_groups(groups: Sequence[Group], tabulated: str | None) -> Iterator[str]:
    """Give the coefficients of each formula in each group, but for the formula that a table already shows."""
    for group in groups:
        for name, fit in _own_fits(group):
            if name != tabulated:
                outcome = f"{_values(fit)}; {percent(fit.rms_pct or 0.0)} rms" if fit.status == "ok" else fit.reason
                yield f"{quoted(name)} in {quoted(group.name)}: {outcome}"


def level_title(level: Level, fit: Fit) -> str:
    """Name a level by the variables that were held at it or, in a sweep, by the middle of its part."""
    stepped = [f"{name} = {plain(value)}" for name, value in level.values.items() if fit.variables[name].levels > 1]
    swept = [f"{name} ≈ {plain(value)}" for name, value in level.values.items() if not fit.variables[name].levels]
    return ", ".join(stepped or swept)


def _own_fits(group: Group) -> list[tuple[str, Fit]]:
    return [(name, fit) for name, fit in group.fits.items() if fit.typed or fit.variables]


def _values(fit: Fit) -> str:
    return ", ".join(f"{name} = {with_error(parameter)}" for name, parameter in fit.parameters.items())


def _names_taken(fit: Fit) -> str:
    """Say what each name was taken for, so that the user can see one that was misunderstood."""
    if not fit.parameters:
        return ""
    inputs = f" Taken from the rows: {listing(fit.variables)}." if fit.variables else ""
    return f"Taken as coefficients: {listing(fit.parameters, most=30)}.{inputs}"


def _outcome(name: str, fit: Fit, group: Group) -> Iterator[str]:
    """Yield sentences on how a formula fared."""
    if fit.status != "ok":
        yield f"{fit.status.replace('_', ' ').capitalize()}. {fit.reason}"
    elif name != group.best_model and fit.rank and fit.rank > 1:
        yield f"It ranks {fit.rank} among the models of its rows. {fit.caution or ''}".strip()
    if fit.mean_absolute_pct is not None and fit.within_10_pct is not None:
        yield (
            f"Its mean absolute deviation from the {counted(fit.n, 'row')} is {percent(fit.mean_absolute_pct)}, and "
            f"{plain(fit.within_10_pct, 3)} % of them lie within 10 %."
        )
    for error in fit.level_errors:
        if error.dof and error.size_pct:
            yield (
                f"The rows at each value of {error.variable} share an error of about {percent(error.size_pct)}, known "
                f"from {counted(error.dof, 'degree')} of freedom. The intervals allow for it."
            )
        elif error.dof:
            yield f"The levels of {error.variable} lie as close to the curve as the noise of their rows explains."


def _ranges_table(fit: Fit, inputs: Provenance) -> Grid:
    rows = [["Re", f"{plain(fit.band.reynolds[0], 3)} to {plain(fit.band.reynolds[-1], 3)}", "", ""]]
    for name, variable in fit.variables.items():
        span = " to ".join(dict.fromkeys((plain(variable.low), plain(variable.high))))
        rows.append([name, span, str(variable.levels or "none"), origin_of(name, inputs)])
    return Grid(columns_of(["Input", "Range", "Levels", "From"], rows, (2,)), shown_in=FULL)


def _levels_table(fit: Fit) -> Grid:
    def percentages(title: str, values: list[float | None], signed: bool = False) -> GridColumn:
        return GridColumn(title, ["–" if value is None else percent(value, signed) for value in values], numeric=True)

    columns = [
        GridColumn("Setting", [level_title(level, fit) for level in fit.levels]),
        GridColumn("Rows", [f"{level.n:,}" for level in fit.levels], numeric=True),
        percentages("Bias", [level.bias_pct for level in fit.levels], signed=True),
        percentages("rms", [level.rms_pct for level in fit.levels]),
        percentages("Predicted: bias", [level.left_out_bias_pct for level in fit.levels], signed=True),
        percentages("rms", [level.left_out_rms_pct for level in fit.levels]),
    ]
    key = (
        "Deviations are curve / measured − 1. The last two columns show how well each setting is predicted by a fit to "
        "the others alone."
    )
    if not any(variable.levels > 1 for variable in fit.variables.values()):
        key += " No variable was held at a few values, so the rows are cut into thirds."
    if any(level.left_out_rms_pct is None for level in fit.levels):
        key += " A dash means that the others do not determine the curve."
    return Grid(columns, key)
