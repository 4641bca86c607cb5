"""The one document: which sections it has, in which order, and which editions show each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TypeAlias

from fitting.reporting import answers, details, group_tables, inputs, readings, to_check
from fitting.reporting.blocks import ALL, FULL, SHORT, Block, Edition, Heading, Items, Picture, Text, for_edition
from fitting.reporting.methods import methods
from fitting.reporting.subject import Subject
from fitting.reporting.wording import in_words
from fitting.vocabulary.phrases import listing

Outline: TypeAlias = list[tuple[Iterator[Block], Edition]]
"""Sections, each with the editions that show it. A section is a generator, so it costs the other editions nothing."""


@dataclass(frozen=True)
class Document:
    subject: Subject
    edition: Edition
    with_input: bool = True
    """Whether it says what is in use and how the files were read."""

    @property
    def title(self) -> str:
        provenance, (first, *others) = self.subject.results.inputs, self.subject.parts.values()
        topic = "Bench" if others else first.coefficient.topic
        files = dict.fromkeys(source.file for source in provenance.sources)
        return str(provenance.rig.get("title") or f"{topic}: {listing(files, most=2)}")

    @cached_property
    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for section, editions in self._outline():
            if self.edition in editions:
                blocks += for_edition(section, self.edition)
        if self.edition in FULL:  # the command spells the settings itself, as flags
            return [_with_settings_in_words(block) for block in blocks]
        return blocks

    def _outline(self) -> Outline:
        """List the answers first, then what lets them be checked, and last the details and the inputs."""
        subject, provenance = self.subject, self.subject.results.inputs
        input_editions = ALL if self.with_input else Edition(0)
        return [
            (answers.author(provenance), Edition.REPORT | Edition.NOTEBOOK),
            *_opening(subject),
            (_leading_charts(subject), Edition.REPORT),
            (islice(_leading_charts(subject), 1), Edition.NOTEBOOK),
            (details.all_fits(subject), _editions_with_all_fits(subject)),
            (details.uncertainties(subject), Edition.VERBOSE),
            (details.rows_left_out(subject), Edition.VERBOSE),
            (inputs.what_is_in_use(provenance), input_editions & ~Edition.NOTEBOOK),
            (inputs.notes_on_input(provenance), input_editions & SHORT),
            (to_check.findings_in_full(subject), Edition.REPORT),
            (_more_charts(subject), Edition.REPORT),
            (readings.readings(subject), Edition.REPORT),
            (readings.worked_example(subject), Edition.REPORT),
            (methods(subject), Edition.REPORT),
            (details.every_group(subject), Edition.REPORT),
            (details.rows_left_out(subject), Edition.REPORT),
            (readings.lines_left_out(subject), Edition.REPORT),
            (inputs.files_and_rig(provenance), Edition.REPORT),
        ]


def _opening(subject: Subject) -> Outline:
    """List what answers the user's question. On the page, the charts follow the first table."""
    if subject.has_pieces:
        return [
            (group_tables.pieces(subject), ALL),
            (_leading_charts(subject), Edition.PAGE),
            (to_check.what_to_check(subject), ALL),  # the findings must not wait until each piece has been described
            (answers.each_piece(subject), ALL),
            (answers.straight_pipes(subject), ALL),
        ]
    return [
        (answers.pipes_beside_the_laws(subject), ALL),
        (_leading_charts(subject), Edition.PAGE),
        (answers.pipe_correlations(subject), ALL),
        (to_check.what_to_check(subject), ALL),
    ]


def _editions_with_all_fits(subject: Subject) -> Edition:
    """Return the editions that list every fit. A terminal does if models were chosen, or if none is the best."""
    if not subject.single:
        return Edition.NOTEBOOK
    if "models" in subject.results.inputs.rig or not subject.single.best_model:
        return Edition.NOTEBOOK | SHORT
    return Edition.NOTEBOOK | Edition.VERBOSE


def _leading_charts(subject: Subject) -> Iterator[Picture]:
    from fitting.reporting.figures import LEADING, available  # the terminal does without matplotlib

    yield from map(Picture, available(subject, LEADING) or available(subject)[:1])


def _more_charts(subject: Subject) -> Iterator[Block]:
    from fitting.reporting.figures import available

    shown_above = {picture.name for picture in _leading_charts(subject)}
    others = [Picture(name) for name in available(subject) if name not in shown_above]
    if others:
        yield Heading("More charts")
        yield from others


def _with_settings_in_words(block: Block) -> Block:
    """Spell the settings that a paragraph or a list names as a rig file has them."""
    if isinstance(block, Text) and block.kind == "paragraph":
        return replace(block, text=in_words(block.text))
    if isinstance(block, Items):
        return replace(block, items=[item._replace(text=in_words(item.text)) for item in block.items])
    return block
