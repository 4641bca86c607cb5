"""LaTeX in a header, as plain text."""

import re
import unicodedata

_WORDS = {
    **{"cdot": "*", "times": "*", "circ": "°", "degree": "°", "textdegree": "°", "pm": "±", "%": "%", "ell": "l"},
    **{"sqrt": "√", "log": "log ", "ln": "ln ", "textmu": "μ", "varrho": "ρ", "vartheta": "θ", "varnothing": "ø"},
    # siunitx
    **{"milli": " m", "centi": " c", "deci": " d", "kilo": " k", "hecto": " h", "mega": " M", "micro": " μ"},
    **{"meter": "m", "metre": "m", "liter": "L", "litre": "L", "gram": "g", "kilogram": "kg", "pascal": "Pa"},
    **{"second": "s", "minute": "min", "hour": "h", "bar": "bar", "newton": "N", "kelvin": "K", "percent": "%"},
    **{"celsius": "°C", "degreeCelsius": "°C", "per": "/", "squared": "^2", "cubed": "^3", "mmHg": "mmHg"},
}
_PREFIXES = "milli|centi|deci|kilo|hecto|mega|micro"


def _command(match: re.Match[str]) -> str:
    name = match[1]
    if name in _WORDS:
        return _WORDS[name]
    letter = name.removeprefix("up").upper().replace("LAMBDA", "LAMDA")
    try:
        return unicodedata.lookup(f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER {letter}")
    except KeyError:
        return ""  # a font, an accent or a bracket's size


def from_latex(text: str) -> str:
    if not re.search(r"\\[A-Za-z%,]|\$.+\$|[_^]\{", text):
        return text
    text = re.sub(r"\\bar(?=\s*\{)|\\\\$", "", text)
    text = re.sub(
        r"\\(cubic|square)\s*((?:\\(?:" + _PREFIXES + r"))?\\[a-z]+)",
        lambda m: m[2] + ("^3" if m[1] == "cubic" else "^2"),
        text,
    )
    text = re.sub(
        r"(?<=[a-z])\\(second|meter|metre)",
        lambda m: m.group() if re.search(f"(?:{_PREFIXES}|per)$", text[: m.start()]) else " " + m.group(),
        text,
    )
    text = re.sub(r"\\(?:mathrm|text|textrm|rm|si|unit)\s*\{([^{}]*)\}", r"\1", text)
    text = re.sub(r"([_^])\{([^{}]*)\}", r"\1\2", text)
    text = re.sub(r"\\(?:[dt]|nice|s)?frac\s*\{([^{}]*)\}\s*\{([^{}]*)\}", r"\1/\2", text)
    text = re.sub(r"\\([A-Za-z]+|%)", _command, re.sub(r"\\[,;:! ]|~", " ", text))
    return re.sub(r"[${}\\]", "", text).replace("^°", "°").replace("H_2O", "H2O")
