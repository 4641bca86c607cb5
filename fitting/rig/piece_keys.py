"""The keys that say which piece lies between the taps: their checks, and what one piece may inherit from another."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from fitting.errors import InputError, suggest
from fitting.pieces.registry import PIECES
from fitting.rig.keys import KEYS, PIECE, Rig
from fitting.vocabulary.phrases import listing, quoted


def resolved(rig: Rig, place: Callable[[str], str]) -> Rig:
    """With the piece and the kind as the registry spells them, and without what only a pipe can have."""
    name, kind = rig.piece.strip().lower(), " ".join((rig.kind or "").lower().replace("_", " ").split())
    if name not in PIECES:
        owner = next((piece for piece in PIECES.values() if any(name in own.split() for own in piece.kinds)), None)
        advice = f'Write `piece = "{owner.name}"`.' if owner else suggest(name, PIECES)
        raise InputError(f"{place('piece')} is {listing(PIECES, 'or')}, not {quoted(rig.piece)}. {advice}")
    piece = PIECES[name]
    if piece.is_pipe:
        return replace(rig, piece=name)
    if kind and kind not in piece.kinds:
        raise InputError(
            f"{place('kind')}: no values are published here for a {name} of the kind {quoted(rig.kind)}. "
            f"{suggest(kind, piece.kinds)} `pipefit laws` lists the kinds; with none, nothing is compared."
        )
    notes = [f"The minor loss is not taken off a {name}."] * bool(rig.minor_loss)
    return replace(
        rig,
        piece=name,
        kind=kind or None,
        minor_loss=None,
        minor_loss_unknown=False,
        entry_length=None,
        notes=(*rig.notes, *notes),
    )


def inherited(shared: Mapping[str, Any], entries: Mapping[str, Any], label: str) -> dict[str, Any]:
    """The top-level settings for one entry of [pipes].

    A length that a straight pipe takes from there is that pipe's, and does not lie between a fitting's taps too.
    """

    def piece_of(entry: Any) -> str:
        return str((entry if isinstance(entry, Mapping) else {}).get("piece", shared.get("piece", "pipe"))).lower()

    own, withheld = piece_of(entries[label]), set()
    if own != piece_of({}):
        withheld |= {"kind", "minor_loss"} if "piece" in shared else {"minor_loss"}
    is_taken = any(
        piece_of(entry) != own and isinstance(entry, Mapping) and "length" not in entry
        for entry in entries.values()
        if piece_of(entry) in ("pipe", piece_of({}))
    )
    if is_taken and own in PIECES and own != "pipe" and "length" in PIECES[own].may_have:
        withheld.add("length")
    return {key: value for key, value in shared.items() if key not in withheld}


def check_pieces(rig: Rig) -> None:
    """Refuse a key that no piece would use, as when `piece` was forgotten, and a `straight` that is no pipe."""
    entries = {f"pipes.{label}.": (rig.written["pipes"][label], [own]) for label, own in rig.pipes.items()}
    for place, (written, users) in ({"": (rig.written, [rig, *rig.pipes.values()])} | entries).items():
        for key in (key for key in written if KEYS[key].topic == PIECE and key != "piece" and written[key]):
            owners = [name for name in PIECES if _takes(name, key)]
            if not any(own.piece in owners for own in users):
                named = [name for name in owners if written[key] in PIECES[name].kinds] or owners
                raise InputError(
                    f"{place}{key} is for a {listing(owners, 'or')}, but this is a {users[0].piece}. "
                    f'Remove it, or set {place}piece to "{named[0]}".'
                )
    for own in (own for own in (rig, *rig.pipes.values()) if own.straight and _takes(own.piece, "straight")):
        if rig.pipes.get(str(own.straight), rig).piece != "pipe":
            raise InputError(
                f"`straight` must name a straight pipe of this run, and {quoted(own.straight)} is none. "
                "Give that pipe an entry under [pipes], or leave `straight` out to use Colebrook's equation."
            )


def _takes(name: str, key: str) -> bool:
    piece = PIECES[name]
    if key == "straight":
        return "outlet_length" in piece.sizes
    return not piece.is_pipe and (key in piece.sizes or key in ("kind", "isentropic_exponent"))
