"""The results of a fit stage: the typed form of results.json. Every friction factor is Fanning's."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fitting.errors import InputError, Option, suggest
from fitting.storage.provenance import FORMAT_VERSION, MinorLoss, Provenance, Rheology, check_version
from fitting.storage.records import NOT_STORED, from_plain
from fitting.storage.store import RESULTS
from fitting.vocabulary.phrases import listing, quoted

Interval = tuple[float | None, ...]
"""(low, high); None is an open end."""
Numbers = tuple[float, ...]
Matrix = tuple[Numbers, ...]


@dataclass(frozen=True)
class Parameter:
    """A fitted coefficient, in SI and for Fanning's factor; that of a formula is as the formula has it.

    Attributes
    ----------
    value, stderr : float
        The estimate and its standard error, which is None for a coefficient that was held.
    ci95 : (low, high)
        The 95 % interval. None is an open end.
    stderr_random, stderr_systematic : float
        The parts of the standard error.

    Examples
    --------
    >>> analysis = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml")
    >>> round(analysis.fits["power"].parameters["c"].value, 1)
    -0.2
    """

    value: float
    stderr: float | None = None
    ci95: Interval = (None, None)
    stderr_random: float | None = None
    stderr_systematic: float | None = None
    method: str = "fixed"
    """Of the interval: 't', 'profile', or 'fixed' for a coefficient that was held."""
    at_bound: bool = False
    bootstrap_ci95: Interval | None = None


@dataclass(frozen=True)
class Band:
    """The curve and its pointwise 95 % limits, with all errors and with the random ones alone."""

    reynolds: Numbers = ()
    f_fanning: Numbers = ()
    lower: Numbers = ()
    upper: Numbers = ()
    random_lower: Numbers = ()
    random_upper: Numbers = ()
    coefficient: Numbers = ()
    """In place of ``f_fanning``: the K, Cd or f_bed of a fitting, a meter or a bed."""

    @property
    def curve(self) -> Numbers:
        return self.f_fanning or self.coefficient


@dataclass(frozen=True)
class FlowCurveBand:
    shear_rate: Numbers = ()
    wall_shear: Numbers = ()
    lower: Numbers = ()
    upper: Numbers = ()
    random_lower: Numbers = ()
    random_upper: Numbers = ()
    """The limits with the random errors alone."""


@dataclass(frozen=True)
class Variable:
    """The values that an input other than Re had in the rows of a fit."""

    low: float
    high: float
    middle: float
    """At which the fit's own ``band`` is given."""
    levels: int
    """How many it was held at; 0 where it changes from row to row."""


@dataclass(frozen=True)
class Level:
    """The rows at one level of the variables. Deviations are of curve / measured − 1."""

    values: dict[str, float]
    n: int
    band: Band
    bias_pct: float | None = None
    rms_pct: float | None = None
    left_out_bias_pct: float | None = None
    left_out_rms_pct: float | None = None
    """The same for a refit without these rows; None where the other rows do not fix the curve."""


@dataclass(frozen=True)
class LevelError:
    """The standard deviation of the error that all rows at one level of a variable share."""

    variable: str
    size_pct: float
    dof: int


@dataclass(frozen=True)
class CovarianceRoots:
    """The parts of the free coefficients' covariance, from which a band follows at any value of the variables."""

    random: tuple[Matrix, ...]
    systematic: Matrix
    inverse_dof: Matrix


class Live:
    """A fit's form and its answer from the core, for as long as the process lasts. A copy or a pickle is None."""

    def __init__(self, form: Any, found: Any) -> None:
        self.form, self.found = form, found

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


@dataclass(frozen=True)
class Fit:
    status: str
    """'ok', 'not_identifiable', 'too_few_points' or 'failed'."""
    n: int
    reason: str | None = None
    formula: str = ""
    parameters: dict[str, Parameter] = field(default_factory=dict)
    covariance: tuple[Numbers, ...] = ()
    """Of all parameters, in their order; zero for a fixed one."""
    covariance_systematic: tuple[Numbers, ...] = ()
    """The part of it that the systematic errors make."""
    band: Band = Band()
    flow_curve: FlowCurveBand | None = None
    rms_pct: float | None = None
    aicc: float | None = None
    rank: int | None = None
    dof: float | None = None
    """Degrees of freedom of the scatter; None where the stated uncertainties set the intervals."""
    reduced_chi_square: float | None = None
    weighted_rms_pct: float | None = None
    """With the fit's weights, so that noisy rows count for less."""
    lack_of_fit_p: float | None = None
    """The chance of so clear a pattern in the residuals, were the form right."""
    lack_of_fit_pct: float | None = None
    """The largest miss of that pattern."""
    lack_of_fit_ratio: float | None = None
    """The pattern's rms over that of the noise."""
    allows_for_form: bool = False
    """The band also holds what a freer curve through the rows would allow."""
    caution: str | None = None
    """Why the form cannot hold just outside the rows."""
    lack_of_fit_rms_pct: float | None = None
    mean_absolute_pct: float | None = None
    within_10_pct: float | None = None
    """The per cent of the rows that the curve meets within 10 %."""
    rows: str = ""
    """Those that it was fitted to: 'turbulent', 'laminar', 'all', 'flow_curve' or 'piece'."""
    typed: bool = False
    """``formula`` is the user's own text, from which the curve can be worked out."""
    convention: str = "fanning"
    """Of the coefficients. The bands are Fanning's in any case."""
    variables: dict[str, Variable] = field(default_factory=dict)
    levels: tuple[Level, ...] = ()
    level_errors: tuple[LevelError, ...] = ()
    covariance_roots: CovarianceRoots | None = None
    quantity: str = ""
    """'K', 'Cd' or 'f_bed' for a piece other than a pipe. Such a fit has no convention."""
    datum: float = 0.0
    """What was added to a coefficient near or below zero while it was fitted."""
    leaves_out: tuple[str, ...] = ()
    """The variables that the model lacks, if the rows clearly change with them."""
    live: Live | None = field(default=None, repr=False, compare=False, metadata=NOT_STORED)

    @property
    def values(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}


@dataclass(frozen=True)
class Departure:
    """A stretch of Re over which a law lies beyond the tolerance, to one side of the rows."""

    reynolds_range: Numbers
    deviation_pct: Numbers
    """The lowest and the highest law / measured − 1 along it."""


@dataclass(frozen=True)
class Comparison:
    """A published law beside the rows that lie inside its range.

    Attributes
    ----------
    n : int
        The number of those rows.
    bias_pct, rms_pct, worst_pct : float
        Of law / measured − 1, in per cent.
    agreement : "agrees", "differs" or "undecided"
        Whether the 95 % band of the deviation lies wholly within ``tolerance_pct``, or somewhere wholly beyond it.
        ``allowed_pct`` has the band's extremes. It is None in results that were stored without that test.
    verdict : str
        The same in words.
    consistent : bool
        Whether the errors alone can explain the deviation, however small, with the ``p_value`` of that test.

    Examples
    --------
    >>> analysis = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml")
    >>> abs(analysis.comparisons["lees"].bias_pct) < 3
    True
    """

    n: int
    verdict: str
    title: str = ""
    bias_pct: float | None = None
    rms_pct: float | None = None
    worst_pct: float | None = None
    consistent: bool | None = None
    p_value: float | None = None
    consistent_ranges: tuple[Numbers, ...] = ()
    rank: int | None = None
    coefficients: dict[str, float] = field(default_factory=dict)
    coefficient_sigmas: dict[str, float] = field(default_factory=dict)
    """(published − fitted) / standard error, coefficient by coefficient."""
    reynolds: Numbers = field(default=(), repr=False)
    f_fanning: Numbers = field(default=(), repr=False)
    """The law over the part of its range that is near the data, for charts."""
    agreement: str | None = None
    tolerance_pct: float | None = None
    allowed_pct: Interval = (None, None)
    agreeing_ranges: tuple[Numbers, ...] = ()
    reynolds_range: Numbers = ()
    """Of the rows that were compared."""
    formula: str = ""
    source: str = ""
    coefficient: Numbers = field(default=(), repr=False)
    """In place of ``f_fanning``, for a fitting, a meter or a bed."""
    departures: tuple[Departure, ...] = ()
    worst_at: dict[str, float] = field(default_factory=dict)
    """The values of the variables, if there are any, for which the verdict is given."""

    @property
    def curve(self) -> Numbers:
        return self.f_fanning or self.coefficient


@dataclass(frozen=True)
class Outlier:
    source_file: str
    source_row: int
    reynolds: float | None = None
    ratio: float | None = None
    """Its friction factor over the curve through the other rows."""


@dataclass(frozen=True)
class Finding:
    """Something to check in the rig or the file.

    Attributes
    ----------
    code : str
        Its kind, such as ``"outlier"``.
    message : str
        ``seen``, ``cause`` and ``advice`` as one text.
    evidence : dict
        The numbers behind it, in SI.
    options : tuple of Option
        Settings that would test it. Causes that one statement names together are findings with the same message.
    title : str
        A few words to head it.
    seen, cause, advice : str
        What the rows show, the likely cause if one can be named, and what to do. Older results have only the message.
    rows : tuple of int
        The lines of the file, where it is about single rows.
    group : str
        The name of the group that it is about.

    Examples
    --------
    >>> analysis = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml")
    >>> [finding.code for finding in analysis.findings]
    ['outlier']
    """

    code: str
    message: str
    evidence: dict[str, Any] = field(default_factory=dict)
    options: tuple[Option, ...] = ()
    title: str = ""
    seen: str = ""
    cause: str = ""
    advice: str = ""
    rows: tuple[int, ...] = ()
    group: str = ""


@dataclass(frozen=True)
class BudgetLine:
    """One source's standard uncertainty in f at a given Re, for a typical row and for the fitted curve."""

    quantity: str
    kind: str
    row_pct: float
    curve_pct: float
    share: float
    """Of the curve's variance."""


@dataclass(frozen=True)
class DragReduction:
    """100 (1 − f / f of the reference) at the same Re."""

    reference: str
    mean_pct: float
    mean_ci95: Interval
    reynolds: Numbers
    percent: Numbers
    lower: Numbers
    upper: Numbers
    virk_percent: Numbers
    verdict: str


@dataclass(frozen=True)
class TurbulentRows:
    """Of a yield-stress fluid, whose f is no function of Re alone. A scale-up adjusts its law to these."""

    reynolds: Numbers
    f_fanning: Numbers
    wall_shear: Numbers


@dataclass(frozen=True)
class Figure:
    value: float
    ci95: Interval = (None, None)


@dataclass(frozen=True)
class Calibration:
    """A meter's flow from its reading, for the fluid of the run."""

    entry: dict[str, Any]
    """For ``columns.flow``. Without a ``column``, the reading is the drop in Pa."""
    within_pct: float
    """Of the fitted curve."""
    band_pct: float
    """The widest half-width of that curve's 95 % band."""
    flow_range: Numbers


@dataclass(frozen=True)
class PieceResult:
    """A fitting, a meter or a bed in a few numbers. They are from the best fit, at the middle of its range."""

    piece: str
    kind: str
    symbol: str
    reynolds: float | None = None
    coefficient: Figure | None = None
    ends: Numbers = ()
    """The coefficient at the lowest and the highest Re."""
    derived: dict[str, Figure] = field(default_factory=dict)
    """Such as ``equivalent_length``, ``kv``, ``cv`` and ``permeability``."""
    calibration: Calibration | None = None


@dataclass(frozen=True)
class Group:
    name: str
    conclusion: str
    rows: dict[str, int]
    """Counts: total, usable, and of each regime."""
    flags: dict[str, int]
    outliers: tuple[Outlier, ...]
    """The first hundred; ``flags`` has the count, and evaluated.parquet has all."""
    fits: Mapping[str, Fit]
    comparisons: dict[str, Comparison]
    findings: tuple[Finding, ...]
    best_model: str | None = None
    best_law: str | None = None
    uncertainty: str = ""
    budget: tuple[BudgetLine, ...] = ()
    rheology: Rheology | None = None
    drag_reduction: DragReduction | None = None
    minor_loss: MinorLoss | None = None
    """The fitted K: of the turbulent rows, where both regimes have one."""
    turbulent_rows: TurbulentRows | None = None
    remarks: tuple[str, ...] = ()
    """The sentences of the conclusion that are not about the best fit or the laws. The first counts the rows."""
    in_doubt: bool = False
    """A finding must be settled before the fits and the verdicts mean anything."""
    own_values: str = ""
    """Which of the file's own columns of Re and f agree with its readings."""
    varied: tuple[str, ...] = ()
    """The variables that differ among its rows. No cause in the rig is then sought but a wrong unit."""
    piece: PieceResult | None = None
    """None for a pipe."""
    includes_systematic_errors: bool | None = None
    """Whether its intervals do. Older results do not record it."""
    checked: tuple[str, ...] | None = None
    """What its rows could be tested for: labels, order, outliers, scatter and chart. Older results do not record it."""

    @property
    def piece_name(self) -> str:
        return self.piece.piece if self.piece else "pipe"


@dataclass(frozen=True)
class Difference:
    first: str
    second: str
    verdict: str
    differ: bool | None = None
    p_value: float | None = None
    """Adjusted for the number of pairs tested, by Holm's method."""
    difference_pct: float | None = None
    """Second / first − 1, over the Re that they share."""
    ci95: Interval = (None, None)
    quantity: str = ""
    """What was compared: f, a piece's coefficient, or the wall shear of a flow curve."""


@dataclass(frozen=True)
class Results:
    groups: tuple[Group, ...]
    inputs: Provenance
    differences: tuple[Difference, ...] = ()
    convention: str = "fanning"
    format_version: int = FORMAT_VERSION

    @property
    def convention_to_show(self) -> str:
        """As the rig asks. The stored coefficients are always Fanning's."""
        return str(self.inputs.rig.get("convention") or "fanning").lower()

    def group(self, name: str | None) -> Group:
        """A group by name; the name may be left out where there is only one."""
        names, name = [group.name for group in self.groups], None if name is None else str(name)
        if name is None and len(names) > 1:
            raise InputError(f"The results have the groups {listing(map(quoted, names))}. Choose one with `group`.")
        if name is not None and name not in names:
            raise InputError(f"The results have no group {quoted(name)}. {suggest(name, names)}")
        return self.groups[0 if name is None else names.index(name)]

    def of_piece(self, name: str) -> "Results":
        """Only the groups of one sort of piece."""
        groups = tuple(group for group in self.groups if group.piece_name == name)
        names = {group.name for group in groups}
        return replace(self, groups=groups, differences=tuple(own for own in self.differences if own.first in names))

    def choose_fit(self, group: str | None, model: str | None) -> tuple[Group, str]:
        """A group and the name of a usable fit in it: by default the best."""
        chosen = self.group(group)
        name = model or chosen.best_model
        if name is None and (lacking := variables_left_out(chosen.fits)):
            raise InputError(
                f"The rows of {quoted(chosen.name)} change with {listing(lacking)}, and no model that allows for it "
                "was fitted. Add it to one of the `formulas`, or name a fit that leaves it out with `model`."
            )
        if name is None:
            raise InputError(f"No model could be fitted to {quoted(chosen.name)}. The report says why.")
        if name not in chosen.fits:
            raise InputError(f"The results have no fit {quoted(name)}. {suggest(name, chosen.fits)}")
        if not chosen.fits[name].parameters:
            raise InputError(
                f"The model '{name}' has no coefficients: {chosen.fits[name].reason} Choose another with `model`."
            )
        return chosen, name


def variables_left_out(fits: Mapping[str, Fit]) -> list[str]:
    """Return the variables that matter, and that some sound fit lacks."""
    return list(dict.fromkeys(name for fit in fits.values() if fit.status == "ok" for name in fit.leaves_out))


def by_rank(laws: Iterable[Comparison]) -> list[Comparison]:
    """The closest first, and those with no rank last."""
    return sorted(laws, key=lambda law: law.rank or math.inf)


def tested_laws(group: Group) -> list[Comparison]:
    return by_rank(law for law in group.comparisons.values() if law.n)


def by_statement(group: Group) -> list[list[Finding]]:
    """Return a group's findings statement by statement. The causes that one account of a rig names are together."""
    together: dict[object, list[Finding]] = {}
    for place, finding in enumerate(group.findings):
        is_of_an_account = "rival" in finding.evidence
        together.setdefault(finding.evidence.get("pipe") if is_of_an_account else place, []).append(finding)
    return list(together.values())


def ordered_fits(group: Group) -> list[tuple[str, Fit]]:
    """The best model, then the others that could be fitted, by their number of rows and their rank."""
    return sorted(
        group.fits.items(),
        key=lambda item: (item[0] != group.best_model, item[1].status != "ok", -item[1].n, item[1].rank or 99),
    )


def results_from(plain: Any, where: object) -> Results:
    check_version(plain.get("format_version") if isinstance(plain, dict) else None, where)
    try:
        return from_plain(Results, plain)
    except (TypeError, AttributeError) as error:
        raise InputError(f"{where} is not a whole results file ({error}). Run `pipefit fit` again.") from None


def load_results(path: Path) -> Results:
    """A results.json, given itself or by its folder."""
    path = path / RESULTS if path.is_dir() else path
    try:
        return results_from(json.loads(path.read_bytes()), path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). `pipefit run` or `pipefit fit` writes it."
        ) from None
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Run `pipefit fit` again.") from None
