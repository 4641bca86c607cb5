"""A rig to start from. All that would be a guess is commented out."""

from collections.abc import Iterator

from fitting.errors import Question
from fitting.ingestion.inspection import Inspection
from fitting.rig.keys import KEYS, Rig
from fitting.rig.remedies import toml_lines, toml_value
from fitting.vocabulary.phrases import printable

_OPTIONAL = {"rise": "0.5 m", "manometer": "mercury", "tare": True, "roughness": "0.05 mm", "entry_length": "0.6 m"}
_UNCERTAINTIES = {"random": {"flow": "1 %"}, "systematic": {"diameter": "0.05 mm"}}
_MOST_OPTIONS = 8


def starting_rig(found: Inspection, rig: Rig) -> str:
    """Every line has its whole dotted key, so that any of them can be uncommented where it stands."""
    lines = [
        "#" + _comment(f"A rig for {toml_value(found.file)}. Remove the # from each line that you choose or fill in."),
        "",
    ]
    lines += [*toml_lines(rig.written), ""] if rig.written else []
    for question in found.questions:
        lines += [*_question(question), ""]
    asked = {question.key for question in found.questions}
    lines.append("## If they apply:")
    for key, value in _OPTIONAL.items():
        if key not in rig.written and key not in asked:
            lines.append(f"# {f'{key} = {toml_value(value)}':36}# {KEYS[key].help}")
    for key, example in _UNCERTAINTIES.items():
        if key not in rig.written:
            lines.append(f"# {next(toml_lines({key: example})):36}# standard {KEYS[key].help}")
    recognised = [
        item for item in found.tables[0].columns if item.role and item.role not in rig.columns and "." not in item.role
    ]
    lines += ["", "## Recognised, so these need not be stated:"] if recognised else []
    for role in dict.fromkeys(item.role for item in recognised):
        names = [item.header or item.position for item in recognised if item.role == role]
        lines.append(_comment(f"columns.{role} = {toml_value({'column': names[0] if len(names) == 1 else names})}"))
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    return "# " + " ".join(printable(text).splitlines())


def _question(question: Question) -> Iterator[str]:
    """Remarks have two #. The first answer stands out, and the others are indented."""
    yield "#" + _comment(f"To settle: {question.message}")
    answers = [(f"{option.label}. {option.why}", option.settings) for option in question.options[:_MOST_OPTIONS]]
    answers += [("Or with a value of your own:" if answers else "", question.example)] if question.example else []
    for at, (remark, settings) in enumerate(answers):
        indent = "  " if at else ""
        yield from ["#" + _comment(indent + remark)] if remark else []
        yield from (_comment(indent + line) for line in toml_lines(settings))
