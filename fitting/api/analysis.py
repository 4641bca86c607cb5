"""The Python interface to the stages. All rows stay in memory, and nothing is written until ``write``."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fitting import pipeline
from fitting.api.keywords import with_keyword_remedies
from fitting.api.results import Fit, Group, held
from fitting.errors import InputError, suggest
from fitting.ingestion.formats.sources import gather
from fitting.physics.laws import Convention
from fitting.reporting import datasheets
from fitting.reporting.blocks import Edition
from fitting.reporting.chart_rows import Shown, shown_rows
from fitting.reporting.document import Document
from fitting.reporting.stage import check_formats, write_report
from fitting.reporting.subject import Subject
from fitting.reporting.terminal import as_lines
from fitting.rig.keys import Rig
from fitting.rig.loading import RigSource
from fitting.storage.output import staged
from fitting.storage.paths import PathLike, user_path
from fitting.storage.records import to_plain
from fitting.storage.results import Comparison, Finding, Results, load_results
from fitting.storage.store import EVALUATED, MEASUREMENTS, Store, folder_of
from fitting.storage.workspace import Progress, Workspace
from fitting.vocabulary.conventions import per_fanning
from fitting.vocabulary.phrases import listing, printable, quoted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class _Rows:
    _stores: dict[str, Store]
    """By file name, the latest stage last."""
    _rig: Rig | None = None
    """None for stored rows, whose rig is parsed only if they are taken further."""
    _inputs: list[Path] = field(default_factory=list)

    @property
    def _latest(self) -> Store:
        return list(self._stores.values())[-1]

    @property
    def _settings(self) -> Rig:
        return self._rig or pipeline.stored_rig(self._latest)

    @cached_property
    def rows(self) -> "DataFrame":
        """The rows in SI, as in the stage's parquet file. It is a copy: later stages do not see changes to it.

        Examples
        --------
        >>> fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").rows["regime"].iloc[-1]
        'turbulent'
        """
        return self._latest.to_pandas()

    def write(self, folder: PathLike) -> None:
        """Write this stage's parquet file, and the earlier stage's.

        Parameters
        ----------
        folder : path
            It is made if need be. A failed write leaves what was there.

        Examples
        --------
        >>> fitting.ingest("data/simulated-lab.csv", "data/simulated-lab.toml").write("steps")
        """
        with staged(user_path(folder), self._inputs) as scratch:
            self._save(scratch)

    def _save(self, scratch: Path) -> None:
        for name, store in self._stores.items():
            store.save(scratch / name)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self._latest.rows:,} rows>"


class Measurements(_Rows):
    """Readings in SI, as ``ingest`` gives them, with ``rows`` and ``write``."""


class Evaluation(_Rows):
    """Re, friction factors and flags, as ``evaluate`` gives them, with ``rows`` and ``write``."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis(_Rows):
    """Evaluated rows with their fits, comparisons and findings. ``analyze``, ``fit`` and ``load`` make one.

    Attributes
    ----------
    rows : DataFrame
        One for each reading, in SI.
    groups : dict of Group
        By name; "all" where the rows are not grouped.
    fits, comparisons, findings
        Those of the only group.

    Examples
    --------
    >>> analysis = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml")
    >>> analysis.fits["offset_power"].status
    'ok'
    """

    _results: Results

    @cached_property
    def groups(self) -> Mapping[str, Group]:
        """Each group's results, by its name.

        Examples
        --------
        >>> list(fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").groups)
        ['all']
        """
        return {group.name: held(group) for group in self._results.groups}

    def _only_group(self, wanted: str) -> Group:
        first, *others = self.groups.values()
        if others:
            raise InputError(
                f"There are the groups {listing(map(quoted, self.groups))}. Choose one, as in "
                f"groups[{first.name!r}].{wanted}, or take all with table({wanted!r})."
            )
        return first

    @property
    def fits(self) -> Mapping[str, Fit]:
        """The only group's fits, by the model's name.

        Examples
        --------
        >>> list(fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").fits["power"].parameters)
        ['b', 'c']
        """
        return self._only_group("fits").fits

    @property
    def comparisons(self) -> Mapping[str, Comparison]:
        """The only group beside each published law, by the law's name.

        Examples
        --------
        >>> fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").comparisons["lees"].title
        'Lees'
        """
        return self._only_group("comparisons").comparisons

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What to check in the only group's rig or rows.

        Examples
        --------
        >>> fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").findings[0].code
        'outlier'
        """
        return self._only_group("findings").findings

    def table(self, name: str, *, convention: Convention = "fanning") -> "DataFrame":
        """Results of all groups as a DataFrame.

        Parameters
        ----------
        name : "fits", "comparisons", "pieces" or "findings"
            There is a row for each coefficient (in SI), each law (deviations in per cent), or each finding.
        convention : "fanning" or "darcy"
            Of the coefficients. The column ``convention`` repeats it.

        Examples
        --------
        >>> analysis = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml")
        >>> fits = analysis.table("fits", convention="darcy")
        >>> round(float(fits.set_index("model").loc["blasius", "value"]), 1)
        0.3
        """
        from pandas import DataFrame

        per_fanning(convention)
        if name not in datasheets.TABLES:
            raise InputError(f"There is no table {quoted(name)}. {suggest(name, datasheets.TABLES)}")
        header, *rows = datasheets.TABLES[name](self._results, convention.lower())
        return DataFrame(rows, columns=header)

    def to_dict(self) -> dict[str, Any]:
        """The same content as results.json: SI, and Fanning's factor.

        Examples
        --------
        >>> fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").to_dict()["convention"]
        'fanning'
        """
        return dict(to_plain(self._results))

    def write(
        self, folder: PathLike, *, formats: str | Iterable[str] = (), convention: Convention | None = None
    ) -> None:
        """Write the two parquet files, results.json and report.html.

        Parameters
        ----------
        folder : path
            It is made if need be. A failed write leaves what was there.
        formats : str or list of str
            Further files: "pdf", "xlsx", "csv", "svg", "png", "figures" or "all".
        convention : "fanning" or "darcy"
            Of the report. The default is the rig's, or else Fanning's. results.json is always Fanning's.

        Examples
        --------
        >>> fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").write("lab", formats="csv")
        """
        shown_in = convention or self._results.convention_to_show
        per_fanning(shown_in)
        formats = check_formats(formats)
        with staged(user_path(folder), self._inputs) as scratch:
            self._save(scratch)
            pipeline.write_results(scratch, self._results)
            write_report(scratch, self._results, self._shown, shown_in.lower(), self._latest, formats)

    def plot(
        self, ax: "Axes | None" = None, *, figure: str | None = None, convention: Convention = "fanning"
    ) -> "Axes":
        """Draw one of the report's charts, and give its axes.

        Parameters
        ----------
        ax : matplotlib Axes
            By default, those of a new figure.
        figure : str
            "moody", "parity", "deviations", "order", "pressure-drop", "taps", "flow-curve" or "drag-reduction"; or
            "loss-coefficient", "discharge-coefficient", "bed-friction", "fitting-drop", "meter-drop" or "bed-drop".
            By default the Moody chart or, with no pipe, that of the piece's coefficient.
        convention : "fanning" or "darcy"

        Examples
        --------
        >>> fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").plot(convention="darcy").get_ylabel()
        'Darcy friction factor'
        """
        from fitting.reporting.figures import available, draw

        if isinstance(ax, str):
            raise InputError(f"The first argument is the axes to draw on. Name a chart with figure={ax!r}.")
        per_fanning(convention)
        subject = Subject(self._results, convention.lower(), self._shown)
        usual = next(iter(available(subject)), "moody") if subject.has_pieces else "moody"
        return draw(subject, figure or usual, ax).axes

    @cached_property
    def _shown(self) -> Shown:
        return shown_rows(self._latest, self._results)

    def __repr__(self) -> str:
        subject = Subject(self._results, self._results.convention_to_show)
        return printable("\n".join(as_lines(Document(subject, Edition.VERBOSE, with_input=False).blocks)))

    def _repr_html_(self) -> str:
        from fitting.reporting.page import as_html

        subject = Subject(self._results, self._results.convention_to_show, self._shown)
        return as_html(Document(subject, Edition.NOTEBOOK))


def _in_memory(store: Store) -> Store:
    """So that a later run into the same folder cannot change what was opened."""
    return Store(store.provenance, tuple(table for _, table in store.blocks()))


def _stored(source: object, kind: type[_Rows], earlier: str) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Give the {kind.__name__} that {earlier}() returns, or a folder that holds them, not "
            f"{type(source).__name__}."
        )
    return user_path(source)


@with_keyword_remedies
def ingest(source: Any, rig: RigSource = None, **keys: Any) -> Measurements:
    """Read the readings into SI: the first stage of ``analyze``.

    Parameters
    ----------
    source : path, table, or a list of them
        A file, a folder or a pattern; a DataFrame, a dict of columns, or a frame with the Arrow stream interface.
        Units go in the column names, as in "Q [L/min]", or come with columns that are pint quantities.
    rig : path or dict
        The settings, as in a rig file.
    **keys
        Settings that win over the rig's. A quantity is a text with its unit, or a pint quantity.

    Examples
    --------
    >>> table = {"Q [L/s]": [0.1, 0.2], "dP [kPa]": [2.4, 8.0]}
    >>> measurements = fitting.ingest(table, diameter="10 mm", length="1 m", fluid="water", temperature="20 degC")
    >>> measurements.rows["pressure_drop"].tolist()
    [2400.0, 8000.0]
    """
    settings = pipeline.settings(rig, keys)
    inputs, notes = gather(source)
    store = pipeline.ingest(inputs, notes, settings, Workspace())
    return Measurements({MEASUREMENTS: store}, settings, pipeline.input_paths(inputs, rig))


@with_keyword_remedies
def evaluate(measurements: Measurements | PathLike, rig: RigSource = None, **keys: Any) -> Evaluation:
    """Work out Re, f, uncertainties and flags for each row: the second stage of ``analyze``.

    Parameters
    ----------
    measurements : what ``ingest`` gives, or a folder that holds it
    rig : path or dict
    **keys
        Changes to the rig that was stored with the measurements. Quantities have units, as for ``analyze``.

    Examples
    --------
    >>> measurements = fitting.ingest("data/simulated-lab.csv", "data/simulated-lab.toml")
    >>> len(fitting.evaluate(measurements, systematic={"diameter": "0.03 mm"}).rows)
    28
    """
    if not isinstance(measurements, Measurements):
        stored = Store.open(_stored(measurements, Measurements, "ingest"), "measurements")
        measurements = Measurements({MEASUREMENTS: _in_memory(stored)})
    settings = pipeline.settings(rig, keys, measurements._settings, "evaluate")
    evaluated = pipeline.evaluate(measurements._latest, settings, Workspace())
    return Evaluation(measurements._stores | {EVALUATED: evaluated}, settings, measurements._inputs)


def _open_evaluation(path: Path) -> Evaluation:
    evaluated = _in_memory(pipeline.open_evaluated(path))
    beside = folder_of(path) / MEASUREMENTS
    earlier = {MEASUREMENTS: _in_memory(Store.open(beside, "measurements"))} if beside.exists() else {}
    return Evaluation(earlier | {EVALUATED: evaluated})


@with_keyword_remedies
def fit(evaluation: Evaluation | Analysis | PathLike, rig: RigSource = None, **keys: Any) -> Analysis:
    """Fit, compare and diagnose: the last stage of ``analyze``.

    Parameters
    ----------
    evaluation : what ``evaluate`` or ``analyze`` gives, or a folder that holds it
    rig : path or dict
    **keys
        Changes to the keys of fitting, such as ``models`` and ``re_min``. The others are settled by now.

    Examples
    --------
    >>> analysis = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml")
    >>> list(fitting.fit(analysis, models=["power"], re_min=1e4).fits)
    ['power']
    """
    rows = (
        evaluation
        if isinstance(evaluation, Evaluation | Analysis)
        else _open_evaluation(_stored(evaluation, Evaluation, "evaluate"))
    )
    results = pipeline.fit(rows._latest, pipeline.settings(rig, keys, rows._settings, "fit"), Progress())
    return Analysis(rows._stores, rows._rig, rows._inputs, _results=results)


def analyze(source: Any, rig: RigSource = None, **keys: Any) -> Analysis:
    """From readings of flow and loss to friction factors, fits, comparisons and findings.

    Parameters
    ----------
    source : path, table, or a list of them
        A file, a folder or a pattern; a DataFrame, a dict of columns, or a frame with the Arrow stream interface.
        Units go in the column names, as in "Q [L/min]", or come with columns that are pint quantities.
    rig : path or dict
        The settings, as in a rig file.
    **keys
        Settings that win over the rig's. A quantity is a text with its unit, or a pint quantity.

    Raises
    ------
    InputError
        For input that cannot be used.

    Examples
    --------
    >>> analysis = fitting.analyze("data/simulated-lab.csv", diameter="12.7 mm", length="2 m", fluid="water")
    >>> round(analysis.fits["blasius"].parameters["b"].value, 2)
    0.08
    """
    return fit(evaluate(ingest(source, rig, **keys)))


def load(folder: PathLike) -> Analysis:
    """The analysis that a run wrote.

    Parameters
    ----------
    folder : path
        It holds evaluated.parquet and results.json, from this or any earlier release.

    Examples
    --------
    >>> fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").write("lab")
    >>> len(fitting.load("lab").rows)
    28
    """
    path = user_path(folder)
    path = path.parent if path.is_file() else path
    rows, results = _open_evaluation(path), load_results(path)
    pipeline.check_results(results, rows._latest)
    return Analysis(rows._stores, rows._rig, _results=results)
