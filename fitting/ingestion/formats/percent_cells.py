"""Which columns of a workbook are shown in per cent. The reader gives 2 % as 0.02, without its format."""

import posixpath
import re
import zipfile
from collections import Counter
from xml.etree import ElementTree

from fitting.ingestion.formats.ranges import column_index

_BUILT_IN = {"9", "10"}
_STYLED_CELL = re.compile(rb"""<(?:\w+:)?c ([^>]*)(?<!/)>""")
ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[ />])([^>]*)>")


def percent_columns(archive: zipfile.ZipFile) -> list[frozenset[int]]:
    """For each sheet in order, the columns in which most numbers have a per cent format."""
    names = archive.namelist()
    if "content.xml" in names:
        return _of_ods(archive.read("content.xml"))
    if "xl/styles.xml" not in names or not (styles := _percent_styles(archive.read("xl/styles.xml"))):
        return []
    targets = {
        link.get("Id"): posixpath.join("xl", link.get("Target", "")).lstrip("/")
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = [next(value for key, value in sheet.items() if key.endswith("}id")) for sheet in sheets]
    return [_of_sheet(archive.read(targets[link]), styles) for link in links]


def _percent_styles(xml: bytes) -> set[bytes]:
    root = ElementTree.fromstring(xml)
    formats = _BUILT_IN | {
        item.get("numFmtId", "")
        for item in root.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.', "", item.get("formatCode", ""))  # a quoted % is only a label
    }
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {str(index).encode() for index, style in styles if style.get("numFmtId") in formats}


def _of_sheet(xml: bytes, styles: set[bytes]) -> frozenset[int]:
    balance: Counter[bytes] = Counter()
    for cell in _STYLED_CELL.finditer(xml, 0, 2_000_000):
        attributes = dict(re.findall(rb"""(\w+)=["']([^"']*)""", cell[1]))
        if attributes.get(b"t", b"n") == b"n":
            balance[attributes.get(b"r", b"A").rstrip(b"0123456789")] += 1 if attributes.get(b"s") in styles else -1
    return frozenset(column_index(letters.decode()) for letters, count in balance.items() if count > 0)


def _of_ods(xml: bytes) -> list[frozenset[int]]:
    balances: list[Counter[int]] = []
    column = 0
    for tag, attributes in ODS_TAG.findall(xml) if b'"percentage"' in xml else ():
        if tag == b"table":
            balances.append(Counter())
        elif tag == b"table-row":
            column = 0
        else:
            repeat = ods_repeat(attributes)
            if vote := (b'"percentage"' in attributes) - (b'"float"' in attributes):
                balances[-1].update(dict.fromkeys(range(column, column + repeat), vote))
            column += repeat
    return [frozenset(index for index, count in balance.items() if count > 0) for balance in balances]


def ods_repeat(attributes: bytes) -> int:
    return int(found[1]) if (found := re.search(rb"""-repeated=["'](\d+)""", attributes)) else 1
