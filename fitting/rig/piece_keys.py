"""The keys that say which piece lies between the taps: their checks, and what one piece may inherit from another."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from fitting.errors import setting_error, suggest
from fitting.pieces.registry import PIECES
from fitting.rig.keys import KEYS, PIECE, Rig
from fitting.vocabulary.phrases import listing, quoted


def resolved(rig: Rig, place: Callable[[str], str]) -> Rig:
    """With the piece and the kind as the registry spells them, and without what only a pipe can have."""
    name, kind = rig.piece.strip().lower(), " ".join((rig.kind or "").lower().replace("_", " ").split())
    if name not in PIECES:
        owner = next((piece for piece in PIECES.values() if any(name in own.split() for own in piece.kinds)), None)
        advice = f'Write `piece = "{owner.name}"`.' if owner else suggest(name, PIECES)
        raise setting_error(f"{place('piece')} is {listing(PIECES, 'or')}, not {quoted(rig.piece)}. {advice}", "piece")
    piece = PIECES[name]
    if piece.is_pipe:
        return replace(rig, piece=name)
    if kind and kind not in piece.kinds:
        raise setting_error(
            f"{place('kind')}: no values are published here for a {name} of the kind {quoted(rig.kind)}. "
            f"{suggest(kind, piece.kinds)} `pipefit laws` lists the kinds; with none, nothing is compared.",
            "kind",
        )
    return replace(rig, piece=name, kind=kind or None, minor_loss=None, minor_loss_unknown=False, entry_length=None)


def inherited(shared: Mapping[str, Any], entries: Mapping[str, Any], label: str) -> dict[str, Any]:
    """The top-level settings for one entry of [pipes].

    A length that a pipe or a bed takes from there is theirs, and does not lie between a fitting's taps too.
    """

    usual = str(shared.get("piece", "pipe")).lower()
    tables = {name: entry for name, entry in entries.items() if isinstance(entry, Mapping)}
    pieces = {name: str(entry.get("piece", usual)).lower() for name, entry in tables.items()}
    own, withheld = PIECES.get(pieces.get(label, usual)), set()
    if own and own.name != usual:
        withheld |= {"kind", "minor_loss"} if "piece" in shared else {"minor_loss"}
    takers_of_length = {pieces[name] for name, entry in tables.items() if "length" not in entry}
    if own and own.has_straight_pipe and any(_has_own_length(name) for name in takers_of_length):
        withheld.add("length")
    return {key: value for key, value in shared.items() if key not in withheld}


def _has_own_length(name: str) -> bool:
    return name in PIECES and "length" in PIECES[name].sizes and not PIECES[name].has_straight_pipe


def check_pieces(rig: Rig) -> None:
    """Refuse a key that no piece would use, as when `piece` was forgotten, and a `straight` that is no pipe."""
    entries = {("pipes", label): (rig.written["pipes"][label], [own]) for label, own in rig.pipes.items()}
    for path, (written, users) in ({(): (rig.written, [rig, *rig.pipes.values()])} | entries).items():
        place = "".join(f"{name}." for name in path)
        for key in (key for key in written if KEYS[key].topic == PIECE and key != "piece" and written[key]):
            owners = [name for name in PIECES if _takes(name, key)]
            if not any(own.piece in owners for own in users):
                named = [name for name in owners if written[key] in PIECES[name].kinds] or owners
                raise setting_error(
                    f"{place}{key} is for a {listing(owners, 'or')}, but this is a {users[0].piece}. "
                    f'Remove it, or set {place}piece to "{named[0]}".',
                    *path,
                    key,
                )
    for label, own in ({"": rig} | dict(rig.pipes)).items():
        if own.straight and _takes(own.piece, "straight") and rig.pipes.get(str(own.straight), rig).piece != "pipe":
            raise setting_error(
                f"`straight` must name a straight pipe of this run, and {quoted(own.straight)} is none. "
                "Give that pipe an entry under [pipes], or leave `straight` out to use Colebrook's equation.",
                *(("pipes", label) if label else ()),
                "straight",
            )


def _takes(name: str, key: str) -> bool:
    piece = PIECES[name]
    if key == "straight":
        return piece.has_straight_pipe
    return not piece.is_pipe and (key in piece.sizes or key in ("kind", "isentropic_exponent"))
