"""Every record that the assessment can yield has its words."""

import re

import pytest

from fitting.assessment.causes import Fault
from fitting.assessment.observation import Observation
from fitting.pieces.registry import PIECES
from fitting.reporting.words.findings import words_for
from fitting.reporting.words.offers import LABELS
from fitting.reporting.words.own_values import MISTAKES
from fitting.reporting.words.pieces import NOTES
from fitting.reporting.words.rig import describe
from fitting.storage.results import Finding, Group, by_statement
from tests.support import ROOT


def kinds_of(base):
    """The classes that are derived from this one, and from which no other is."""
    return [kind for child in base.__subclasses__() for kind in kinds_of(child) or [child]]


@pytest.mark.parametrize(("base", "wording"), [(Observation, words_for), (Fault, describe)], ids=["findings", "faults"])
def test_each_kind_has_words(base, wording):
    assert [kind.__name__ for kind in kinds_of(base) if kind not in wording.registry] == []


def test_each_offer_has_a_label_and_each_label_an_offer():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "fitting" / "assessment").glob("*.py"))
    made_of_parts = {"it_is_a_fitting", "it_is_a_bed", "scale_flow", "scale_loss", "take_out_factor"}
    assert set(re.findall(r'Offer\(\s*"(\w+)"', source)) | made_of_parts == set(LABELS)


def test_each_note_and_each_other_definition_of_a_piece_has_words():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "fitting" / "pieces").glob("*.py"))
    notes = " ".join(re.findall(r"\bNote\((.*)\)", source))
    assert set(re.findall(r'"(\w+)"', notes)) == set(NOTES)
    sizes = {"diameter": 0.04, "outlet_diameter": 0.02, "throat": 0.02, "flow_area": 1.26e-3}
    names = {name for piece in PIECES.values() for name, _ in piece.other_definitions(1.0, sizes, 0.1)}
    assert names <= set(MISTAKES)


def test_causes_are_one_statement_by_their_account_and_not_by_their_words():
    findings = (
        Finding("diameter_suspect", "One way.", {"pipe": "a", "rival": False}),
        Finding("rough_wall", "Another way.", {"pipe": "a", "rival": True}),
        Finding("rough_wall", "The same.", {"pipe": "b", "rival": False}),
        Finding("outlier", "The same."),
    )
    group = Group("all", "", {}, {}, (), {}, {}, findings)
    assert by_statement(group) == [[findings[0], findings[1]], [findings[2]], [findings[3]]]
