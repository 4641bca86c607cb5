"""Output for a stream that lacks some characters, as a redirected one on Windows does."""

import codecs
import io
import re
import sys
import unicodedata

_PLAIN = {"−": "-", "–": "-", "—": "-", "′": "'", "″": '"', "…": "...", "×": "x", "·": "*", "±": "+/-", "°": "deg"}
_PLAIN |= {"≤": "<=", "≥": ">=", "≈": "~", "√": "sqrt", "→": "->", "∞": "inf", "½": "1/2", "⁄": "/", "‘": "'", "’": "'"}
_PLAIN |= {"“": '"', "”": '"', "ß": "ss", "⁻": "^-"}


def _spelled(character: str) -> str:
    if character in _PLAIN:
        return _PLAIN[character]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    plain = "".join(part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part))
    return plain if plain.isascii() else ascii(character)[1:-1]


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def spell_out_what_is_lacking() -> None:
    codecs.register_error("pipefit", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pipefit")
