"""Finding a text file's encoding."""

import codecs
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from fitting.errors import InputError
from fitting.vocabulary.headers import parse_header
from fitting.vocabulary.units import readings

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1251",
    "gb18030",
    "cp850",
    "mac_roman",
    "cp866",
    "koi8_r",
    "cp1253",
    "cp1250",
    "cp1254",
    "shift_jis",
    "big5",
)
_OF_SEVERAL_BYTES = ("gb18030", "shift_jis", "big5")
_NATURAL_WORD = re.compile(r"[A-Za-z]*[a-z][äöüßéèêàâçñíóúãõáô]+[a-z]*|[ÄÖÜÉ][a-z]+|[А-ЯЁ]?[а-яё]{3,}")


@dataclass(frozen=True)
class Encoding:
    name: str
    title: str
    is_guessed: bool = False
    is_stated: bool = False


def decode(data: bytes, encoding: str, errors: str = "strict") -> str:
    """Decode the start of a file, which may end in the middle of a character."""
    return codecs.getincrementaldecoder(encoding)(errors).decode(data)


def detect_encoding(start: bytes, stated: str | None, where: str) -> Encoding:
    if stated:
        try:
            b"a".decode(stated, "replace")
            decode(start, stated)
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{where} cannot be read as {stated} ({error}). Correct or remove `encoding`.") from None
        name = codecs.lookup(stated).name
        if name in ("utf-8", "utf-8-sig"):
            name = "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else "utf-8"
        return Encoding(name, stated, is_stated=True)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return Encoding(name, name.removesuffix("-sig").upper())
    start = re.sub(rb"(?:\0\0){2,}", b"", start)  # a logger's padding
    sample = start[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 5 and min(even, odd) < len(sample) / 20:
        name = "utf-16-le" if odd > even else "utf-16-be"
        return Encoding(name, name.upper())
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", sample.rstrip(b"\0"))) > max(len(sample) / 50, 2):
        raise InputError(f"{where} is neither text nor a known workbook or data format. Save it as CSV or xlsx.")
    try:
        decode(start, "utf-8")
    except UnicodeDecodeError:
        name = _likeliest(start, ("utf-8", *_CODE_PAGES))
        return Encoding(name, name, is_guessed=True)
    return Encoding("utf-8", "UTF-8")


def _likeliest(data: bytes, encodings: Iterable[str]) -> str:
    return max(encodings, key=lambda encoding: _plausibility(data[:16384], encoding))


class MixedText:
    """Turns lines that are each in UTF-8 or in one code page into UTF-8.

    A log may be plain ASCII for a long time, or be carried on by another program. Text in a code page of single bytes
    is hardly ever valid UTF-8, so each line shows which it is in.
    """

    def __init__(self, code_page: str | None, on_guess: Callable[[str], None]) -> None:
        self._code_page, self._on_guess = code_page, on_guess

    @staticmethod
    def suits(encoding: Encoding) -> bool:
        is_ascii_and_more = encoding.name in ("utf-8", "utf-8-sig", *_CODE_PAGES)
        return is_ascii_and_more and not encoding.is_stated and encoding.name not in _OF_SEVERAL_BYTES

    def as_utf8(self, chunk: bytes) -> bytes:
        if _is_utf8(chunk):
            return chunk
        lines = chunk.split(b"\n")
        others = [at for at, line in enumerate(lines) if not _is_utf8(line)]
        if not self._code_page:
            self._code_page = _likeliest(b"\n".join(lines[at] for at in others), _CODE_PAGES)
            self._on_guess(self._code_page)
        for at in others:
            lines[at] = lines[at].decode(self._code_page, "replace").encode()
        return b"\n".join(lines)


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _plausibility(data: bytes, encoding: str) -> float:
    """Known headers and units count most; natural-looking words break ties."""
    text = decode(data, encoding, "replace")
    cells = [cell for cell in dict.fromkeys(re.split(r'[;,\t\r\n"]| {2,}', text)) if not cell.isascii()][:60]
    score = -0.5 * min(text.count("\ufffd"), 10)
    for cell in cells:
        header = parse_header(cell.strip())
        known_word = header.by_word and not header.name.isascii()
        known_unit = not header.unit_text.isascii() and bool(readings(header.unit_text))
        score += known_word + known_unit + ("δ" in cell.lower() and header.role in ("pressure_drop", "head_loss"))
        score += 0.05 * sum(bool(_NATURAL_WORD.fullmatch(word)) for word in re.findall(r"[^\W\d_]+", cell))
    return score
