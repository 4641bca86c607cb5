"""The form, made from the rig's keys."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fitting.app.work import get
from fitting.errors import Question
from fitting.pieces.piece import Piece
from fitting.pieces.registry import PIECES
from fitting.rig.keys import FLUID, INSTRUMENTS, KEYS, OWN, PIECE, PIPE
from fitting.rig.remedies import TYPED_TABLES, as_lines, toml_value
from fitting.rig.values import MANOMETER_LIQUIDS, UNCERTAIN
from fitting.vocabulary.units import DIMENSIONS

_USUAL = {PIPE: ("diameter", "length"), FLUID: ("fluid", "temperature"), INSTRUMENTS: ("manometer", "tare")}
_SUGGESTED = {"fluid": ("water", "air"), "manometer": tuple(MANOMETER_LIQUIDS), "minor_loss": ("unknown",)}
_SET_ELSEWHERE = ("file", "convention")
_OF_EACH_PIPE = ("piece", "range", "fluid", "temperature", "density", "viscosity")
_TYPED = {
    "formulas": (
        "mine: f_darcy = a * Re^b * C^c",
        "to fit, one to a line. Any name that is no input is a coefficient.",
    ),
    "laws": ("mcadams: f_darcy = 0.184 * Re^-0.2; range = [2e4, 1e6]", "to compare with, one to a line"),
    "variables": ("C = Concentration [ppm]", "further inputs, one to a line: a name, and the header of its column"),
}
"""The example and the help of each."""
UNCERTAINTIES = "Standard uncertainties"


@dataclass(frozen=True)
class Field:
    path: list[str]
    label: str
    value: Any
    kind: str = "text"
    """Or 'switch', 'choice', 'file' or 'lines'."""
    help: str = ""
    hint: str = ""
    choices: Sequence[str] = ()
    error: str = ""
    is_asked: bool = False

    @property
    def name(self) -> str:
        return ".".join(self.path)


@dataclass(frozen=True)
class Section:
    title: str
    usual: list[Field]
    rare: list[Field]

    @property
    def in_use(self) -> int:
        return sum(bool(own.value) for own in self.rare)

    @property
    def needs_a_look(self) -> bool:
        return any(own.error or own.is_asked for own in self.rare)


@dataclass(frozen=True)
class Form:
    settings: Mapping[str, Any]
    errors: Mapping[str, str]
    questions: Sequence[Question]
    in_the_files: Mapping[str, str]

    def sections(self, roles: Collection[str], pipes: Collection[str]) -> Iterator[Section]:
        """``roles`` are those that columns fill, and ``pipes`` those of the rig."""
        for topic in dict.fromkeys(key.topic for key in KEYS.values()):
            names = [
                name
                for name, key in KEYS.items()
                if key.topic == topic and key.kind != "table" and name not in _SET_ELSEWHERE
            ]
            usual: tuple[str, ...] = _USUAL.get(topic, ())
            if topic == PIECE and not pipes and "piece" in self.settings:
                usual = ("piece", *(name for name in self._keys_of_piece([]) if name in names))
            if topic == OWN:
                yield Section(topic, [], list(map(self._lines, TYPED_TABLES)))
                continue
            yield Section(
                topic,
                [self.field([name]) for name in usual],
                [self.field([name]) for name in names if name not in usual],
            )
            for pipe in pipes if topic == PIPE else ():
                yield self._section_of(pipe)
            if topic == INSTRUMENTS:
                yield Section(UNCERTAINTIES, [], list(self._uncertainties(roles)))

    def _piece_at(self, scope: list[str]) -> Piece:
        name = get(self.settings, [*scope, "piece"]) or self.settings.get("piece")
        return PIECES.get(str(name).lower(), PIECES["pipe"])

    def _keys_of_piece(self, scope: list[str]) -> tuple[str, ...]:
        piece = self._piece_at(scope)
        straight = ("straight",) * (piece.has_straight_pipe and bool(scope))
        return () if piece.is_pipe else (*piece.sizes, *straight, *("kind",) * (len(piece.kinds) > 1))

    def _keys_of_pipe(self, pipe: str) -> tuple[str, ...]:
        own = self._keys_of_piece(["pipes", pipe])
        return ("piece", "diameter", *own) if own else ("diameter", "length")

    def _section_of(self, pipe: str) -> Section:
        """Its fluid and its temperature are at hand if it is a file of its own, and else folded away."""
        usual, is_a_file = self._keys_of_pipe(pipe), get(self.settings, ["pipes", pipe, "file"]) is not None
        usual += _USUAL[FLUID] * is_a_file
        rare = [name for name in _OF_EACH_PIPE if name not in usual]
        return Section(pipe, *([self.field(["pipes", pipe, name]) for name in names] for names in (usual, rare)))

    def _choices(self, path: list[str]) -> Sequence[str]:
        pipes = self.settings.get("pipes")
        straight = (
            [name for name in pipes if self._piece_at(["pipes", name]).is_pipe] if isinstance(pipes, dict) else []
        )
        found = {"piece": tuple(PIECES), "kind": tuple(self._piece_at(path[:-1]).kinds), "straight": straight}
        return KEYS[path[-1]].choices or found.get(path[-1]) or _SUGGESTED.get(path[-1], ())

    def field(self, path: list[str]) -> Field:
        key, name, value = KEYS[path[-1]], ".".join(path), get(self.settings, path)
        kind = {"switch": "switch"}.get(key.kind, "choice" if key.choices or path[-1] == "piece" else "text")
        if path[-1] == "properties":
            kind, value = "file", value.get("file", "the rig's own table") if isinstance(value, dict) else value
        units = DIMENSIONS[key.kind].usual[:3] if key.kind in DIMENSIONS.keys() - {"number"} else ()
        return Field(
            path,
            path[-1].replace("_", " ").capitalize(),
            value is True if kind == "switch" else _text(value),
            kind,
            key.help.replace("`", ""),
            self.in_the_files.get(name, "") or (", ".join(units) and f"with a unit: {', '.join(units)}"),
            self._choices(path),
            self.errors.get(name, ""),
            any(own.key in (name, path[-1]) and own.key != "sheet" for own in self.questions)
            and not self._is_per_pipe(path),
        )

    def _lines(self, table: str) -> Field:
        entries, (example, text) = self.settings.get(table), _TYPED[table]
        errors = [message for name, message in self.errors.items() if name.partition(".")[0] == table]
        value = "\n".join(as_lines(table, entries)) if isinstance(entries, Mapping) else ""
        return Field([table], table.capitalize(), value, "lines", text, example, error="\n".join(errors))

    def _is_per_pipe(self, path: list[str]) -> bool:
        return path == ["diameter"] and bool(self.settings.get("pipes"))

    def _uncertainties(self, roles: Collection[str]) -> Iterator[Field]:
        measured = {*roles, *self.settings, "diameter", "length"}
        for quantity in UNCERTAIN:
            paths = [[kind, quantity] for kind in ("random", "systematic")]
            if quantity in measured or any(get(self.settings, path) for path in paths):
                for path in paths:
                    label = f"{quantity.replace('_', ' ').capitalize()}, {path[0]}"
                    hint = "0.2 K" if quantity == "temperature" else "1 %, or with a unit"
                    value, error = _text(get(self.settings, path)), self.errors.get(".".join(path), "")
                    yield Field(path, label, value, hint=hint, error=error)

    def own_answer(self, question: Question) -> list[Field]:
        """Fields for an answer that must be typed, unless the form or a column's button takes it."""
        paths = [path for path in _leaves(question.example) if path[-1] in KEYS and "columns" not in path]
        if len(paths) == 1 and (len(paths[0]) == 1 or question.key.endswith("range")):
            return []
        return [
            Field(path, f"{path[-1].capitalize()} of {path[-2]}", _text(get(self.settings, path)), hint="with a unit")
            for path in paths
            if len(path) > 1
        ]


def _leaves(settings: Mapping[str, Any]) -> Iterator[list[str]]:
    for name, value in settings.items():
        yield from ([name, *path] for path in _leaves(value)) if isinstance(value, Mapping) else [[name]]


def _text(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(map(_text, value))
    return "" if value is None else value if isinstance(value, str) else toml_value(value)
