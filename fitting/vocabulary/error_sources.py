"""The sources of error: what each is an error of, which rows share it, and the name under which it is stored."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Final, Literal, TypeAlias

from fitting.vocabulary.roles import GEOMETRY

Kind: TypeAlias = Literal["random", "scatter", "systematic"]
"""Stated and independent between rows; seen among a row's replicates; shared by rows."""
Scope: TypeAlias = Literal["row", "setting", "pipe", "fluid", "all"]
Remedy: TypeAlias = Literal[
    "more_rows", "more_settings", "more_laminar_rows", "second_length", "more_rows_at_rest", "calibration"
]
KINDS: Final[tuple[Kind, ...]] = ("random", "scatter", "systematic")

_INFERRED, _OF_STRAIGHT_PIPE, _OFFSET = "inferred_", "straight_pipe_", "_offset"
_OF_A_FLUID = ("viscosity", "flow_index")


@dataclass(frozen=True, order=True)
class ErrorSource:
    """One source of error. Rows that have equal systematic sources err together."""

    kind: Kind
    quantity: str
    """A role or a size, such as 'flow' or 'diameter', or the quantity of one of the sources below."""
    is_offset: bool = False
    """It is the zero error of an instrument for which an error of gain is stated too."""
    inferred: bool = False
    """The quantity was estimated from the rows themselves, and this is the error of that estimate."""
    of_straight_pipe: bool = False
    """The quantity is that of another pipe, whose friction is taken off a fitting's loss."""
    owner: tuple[str, ...] = ()
    """Which pipe, setting or group has it, once rows are pooled. It is not stored: a row's own labels tell it."""

    @property
    def scope(self) -> Scope:
        """Return which rows share one draw of this error."""
        if self.kind != "systematic":
            return "row"
        if self.quantity == SETTING.quantity:
            return "setting"
        if self.inferred and self.quantity in _OF_A_FLUID:
            return "fluid"
        if self.quantity in (*GEOMETRY, TARE.quantity) and not self.of_straight_pipe:
            return "pipe"
        return "all"

    @property
    def is_stated(self) -> bool:
        """Tell whether the rig gave its size, rather than the rows."""
        from_the_rows = self.quantity in (TARE.quantity, SETTING.quantity, UNEXPLAINED_SCATTER.quantity)
        return not (self.inferred or self.kind == "scatter" or from_the_rows)

    @property
    def remedy(self) -> Remedy:
        """Return what would reduce its effect on a fitted curve."""
        if self.scope == "setting":
            return "more_settings"
        if self.scope == "fluid" or self.unowned == MINOR_LOSS_LAMINAR:
            return "more_laminar_rows"
        if self.unowned == MINOR_LOSS_BY_LAW:
            return "second_length"
        if self.scope == "row" or self.inferred:
            return "more_rows"
        if self.quantity == TARE.quantity:
            return "more_rows_at_rest"
        return "calibration"

    def owned_by(self, owner: str) -> "ErrorSource":
        """Return this error as that of one pipe, setting or group, independent of any other's."""
        return replace(self, owner=(*self.owner, owner))

    @property
    def unowned(self) -> "ErrorSource":
        """Return the source that this is one draw of, whoever has it."""
        return replace(self, owner=())

    @property
    def name(self) -> str:
        """Return the stored name, such as 'flow_offset' or 'inferred_viscosity'. ``from_name`` reads it back."""
        name = self.quantity
        if self.inferred:
            name = _INFERRED + name
        if self.of_straight_pipe:
            name = _OF_STRAIGHT_PIPE + name
        if self.is_offset:
            name += _OFFSET
        return name

    def column(self, output: str) -> str:
        """Return the stored column of an output's relative change per standard uncertainty of this source."""
        return f"{self.kind}.{self.name}.{output}"


TARE = ErrorSource("systematic", "tare")
SETTING = ErrorSource("systematic", "setting")
"""The error that repeated readings at one flow share."""
UNEXPLAINED_SCATTER = ErrorSource("random", "unexplained_scatter")
INFERRED_VISCOSITY = ErrorSource("systematic", "viscosity", inferred=True)
INFERRED_FLOW_INDEX = ErrorSource("systematic", "flow_index", inferred=True)
INFERRED_STRAIGHT_PIPE = ErrorSource("systematic", "straight_pipe", inferred=True)
MINOR_LOSS_LAMINAR = ErrorSource("systematic", "minor_loss_laminar", inferred=True)
MINOR_LOSS_TURBULENT = ErrorSource("systematic", "minor_loss_turbulent", inferred=True)
MINOR_LOSS_BY_LAW = ErrorSource("systematic", "minor_loss_by_law", inferred=True)
"""Of a turbulent minor loss that was found by taking Colebrook's law to hold."""
OF_EACH_GROUP: Final = (
    *(SETTING, INFERRED_VISCOSITY, INFERRED_FLOW_INDEX),
    *(MINOR_LOSS_LAMINAR, MINOR_LOSS_TURBULENT, MINOR_LOSS_BY_LAW),
)
"""These come from a group's own rows, so they do not cancel against another group's."""


def from_name(kind: Kind, name: str) -> ErrorSource:
    """Return the source that is stored under this name. Nothing else looks at how a name is spelled."""
    rest = name.removeprefix(_OF_STRAIGHT_PIPE)
    return ErrorSource(
        kind,
        rest.removeprefix(_INFERRED).removesuffix(_OFFSET),
        is_offset=rest.endswith(_OFFSET),
        inferred=rest.startswith(_INFERRED),
        of_straight_pipe=rest != name,
    )


def sources_in(columns: Iterable[str]) -> list[ErrorSource]:
    """Return the sources that have shift columns among these stored columns, in their order."""
    sources = []
    for column in columns:
        kind, *rest = column.split(".")
        if kind in KINDS and len(rest) == 2:
            sources.append(from_name(kind, rest[0]))
    return list(dict.fromkeys(sources))
