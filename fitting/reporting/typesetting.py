"""An equation as a small tree of MathML elements, which a browser shows by itself and the PDF's template can walk."""

import html
from dataclasses import dataclass
from xml.etree.ElementTree import Element

_KNOWN = ("mi", "mn", "mo", "mfrac", "msqrt", "msup", "msub", "mover", "mspace")
_DEEPEST = 55
"""Typst reads JSON to 128 levels, and each level of a tree takes two."""


@dataclass(frozen=True)
class Node:
    tag: str
    text: str = ""
    children: tuple["Node", ...] = ()
    upright: bool = False


def tree_of(latex: str) -> Node:
    from latex2mathml.converter import convert_to_element

    tree = _node(convert_to_element(latex))
    return tree if _depth(tree) <= _DEEPEST else Node("mi", latex, upright=True)


def _depth(node: Node) -> int:
    return 1 + max(map(_depth, node.children), default=0)


def _node(element: Element) -> Node:
    """Convert an element. One that is not known becomes a plain row or a name, and every space a thin one."""
    children = tuple(map(_node, element))
    if len(children) > 1 and all(child.tag == "mi" and child.upright for child in children):
        return Node("mi", "".join(child.text for child in children), upright=True)
    tag = element.tag
    if tag not in _KNOWN:
        tag = "mi" if element.text and not children else "mrow"
    return Node(tag, html.unescape(element.text or ""), children, element.get("mathvariant") == "normal")
