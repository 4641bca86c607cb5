"""What the report and the summary say of a user's formulas, and of fits in further variables."""

from collections.abc import Iterator, Mapping, Sequence

from fitting.reporting.blocks import Block, Equation, Grid, Text
from fitting.reporting.convention import with_error
from fitting.reporting.formulas import symbolic_equation
from fitting.reporting.typesetting import tree_of
from fitting.reporting.wording import in_words
from fitting.storage.provenance import Provenance
from fitting.storage.results import Fit, Group, Level, Results, Variable
from fitting.vocabulary.phrases import counted, listing, percent, plain, quoted


def own_fits(group: Group) -> list[tuple[str, Fit]]:
    return [(name, fit) for name, fit in group.fits.items() if fit.typed or fit.variables]


def setting_of(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {plain(value)}" for name, value in values.items())


def names_taken(fit: Fit) -> str:
    """So that the user can see a name that was misunderstood."""
    if not fit.parameters:
        return ""
    inputs = f" Taken from the rows: {listing(fit.variables)}." if fit.variables else ""
    return f"Taken as coefficients: {listing(fit.parameters, most=30)}.{inputs}"


def names_in_groups(results: Results) -> list[str]:
    """For several groups, once for each formula."""
    fits = {name: fit for group in results.groups for name, fit in own_fits(group) if fit.parameters}
    return [f"Your {quoted(name)} is {fit.formula}. {names_taken(fit)}" for name, fit in fits.items()]


def values_in_groups(groups: Sequence[Group], tabulated: str | None) -> Iterator[str]:
    """The coefficients of each formula in each group, but for the formula that a table already shows."""
    for group in groups:
        for name, fit in own_fits(group):
            if name != tabulated:
                found = f"{values_of(fit)}; {percent(fit.rms_pct or 0.0)} rms" if fit.status == "ok" else fit.reason
                yield f"{quoted(name)} in {quoted(group.name)}: {found}"


def outcome(name: str, fit: Fit, group: Group) -> Iterator[str]:
    """Sentences on how it fared."""
    if fit.status != "ok":
        yield f"{fit.status.replace('_', ' ').capitalize()}. {fit.reason}"
    elif name != group.best_model and fit.rank and fit.rank > 1:
        yield f"It ranks {fit.rank} by AICc among the models of its rows. {fit.caution or ''}".strip()
    if fit.mean_absolute_pct is not None and fit.within_10_pct is not None:
        yield (
            f"Its mean absolute deviation from the {counted(fit.n, 'row')} is {percent(fit.mean_absolute_pct)}, and "
            f"{plain(fit.within_10_pct, 3)} % of them lie within 10 %."
        )
    for error in (error for error in fit.level_errors if error.dof):
        if error.size_pct:
            yield (
                f"The rows at each value of {error.variable} share an error of about {percent(error.size_pct)}, known "
                f"from {counted(error.dof, 'degree')} of freedom. The intervals allow for it."
            )
        else:
            yield f"The levels of {error.variable} lie as close to the curve as the noise of their rows explains."


def _origin(name: str, inputs: Provenance) -> str:
    if headers := dict.fromkeys(source.variables[name] for source in inputs.sources if name in source.variables):
        return f"column {listing(map(quoted, headers))}"
    if isinstance(inputs.rig.get("variables", {}).get(name), str):
        return f"column {quoted(inputs.rig['variables'][name])}"
    if name in inputs.carried:
        return f"column {quoted(name)}"
    unit = inputs.units.get(name, "1" if name == "n_prime" else "")
    return "stated in the rig" if not unit else "as evaluated" + ("" if unit == "1" else f", in {unit}")


def range_of(variable: Variable) -> str:
    return " to ".join(dict.fromkeys((plain(variable.low), plain(variable.high))))


def ranges_table(fit: Fit, inputs: Provenance) -> Grid:
    rows = [["Re", f"{plain(fit.band.reynolds[0], 3)} to {plain(fit.band.reynolds[-1], 3)}", "", ""]]
    rows += [
        [name, range_of(own), str(own.levels or "none"), _origin(name, inputs)] for name, own in fit.variables.items()
    ]
    return Grid(["Input", "Range", "Levels", "From"], rows, (2,))


def level_title(level: Level, fit: Fit) -> str:
    """By the variables that have levels or, in a sweep, by the middle of its part."""
    stepped = {name: value for name, value in level.values.items() if fit.variables[name].levels > 1}
    swept = {name: value for name, value in level.values.items() if not fit.variables[name].levels}
    return setting_of(stepped) or setting_of(swept).replace(" = ", " ≈ ")


def levels_table(fit: Fit) -> tuple[Grid, str]:
    """The table and its key."""

    def cells(bias: float | None, rms: float | None) -> list[str]:
        return ["–", "–"] if bias is None or rms is None else [percent(bias, signed=True), percent(rms)]

    rows = [
        [
            level_title(level, fit),
            f"{level.n:,}",
            *cells(level.bias_pct, level.rms_pct),
            *cells(level.left_out_bias_pct, level.left_out_rms_pct),
        ]
        for level in fit.levels
    ]
    key = (
        "Deviations are curve / measured − 1. The last two columns show how well each setting is predicted by a fit to "
        "the others alone."
    )
    if not any(own.levels > 1 for own in fit.variables.values()):
        key += " No variable was held at a few values, so the rows are cut into thirds."
    if any(level.left_out_rms_pct is None for level in fit.levels):
        key += " A dash means that the others do not determine the curve."
    return Grid(["Setting", "Rows", "Bias", "rms", "Predicted: bias", "rms"], rows, (1, 2, 3, 4, 5)), key


def values_of(fit: Fit) -> str:
    return ", ".join(f"{name} = {with_error(own)}" for name, own in fit.parameters.items())


def blocks(group: Group, inputs: Provenance, level: str = "heading") -> Iterator[Block]:
    for name, fit in own_fits(group):
        yield Text(f"Your {'formula' if fit.typed else 'model'} {quoted(name)}", level)
        if fit.typed:
            yield Equation(tree_of(symbolic_equation(fit)), fit.formula)
        if fit.status == "ok":
            yield Text(f"With {values_of(fit)}.")
        yield Text(in_words(" ".join(filter(None, (names_taken(fit), *outcome(name, fit, group))))))
        if fit.variables:
            yield ranges_table(fit, inputs)
        if fit.levels:
            table, key = levels_table(fit)
            yield from (table, Text(key, "small"))
