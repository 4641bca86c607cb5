"""pipefit laws and pipefit fluids."""

from argparse import Namespace

from fitting.cli.console import say
from fitting.correlations.built_in import forms_of
from fitting.correlations.formulas.syntax import FUNCTIONS
from fitting.correlations.laws import stated_range
from fitting.correlations.models import MODELS
from fitting.errors import InputError
from fitting.physics.laws import LAWS
from fitting.pieces.registry import BY_SYMBOL
from fitting.properties.names import description_of, find_fluid, solution_names, usable_names
from fitting.vocabulary.flags import REASONS, names_of
from fitting.vocabulary.phrases import aligned, listing, number
from fitting.vocabulary.units import read_quantity


def laws(arguments: Namespace) -> None:
    say("Published laws")
    for law in LAWS.values():
        say(
            [
                f"  {law.name}: {law.formula} ({law.convention.capitalize()}'s f)",
                f"      {stated_range(law)}. {law.source}.",
            ]
        )
    say(
        [
            "Any correlation of the fluids package can be named too, such as Haaland or Churchill_1977.",
            "",
            "Models to fit",
        ]
    )
    say(
        aligned(
            (model.name, model.formula, f"{model.rows.replace('flow_curve', 'laminar')} rows")
            for model in MODELS.values()
        )
    )
    say(f'Or type your own, as --formula "mine: f_darcy = a * Re^b" or --law. The functions are {listing(FUNCTIONS)}.')
    for piece in BY_SYMBOL.values():
        say(["", f"--piece {piece.name}: {piece.words} {piece.symbol}"])
        say(aligned((name, forms_of(piece.symbol)[name].formula) for name in piece.models))
        say(f"  Published values, by --kind: {', '.join(piece.kinds)}.")


def fluids(arguments: Namespace) -> None:
    if arguments.name is None:
        solutions = (f"{name} (by {' or '.join(bases)})" for name, bases in solution_names().items())
        say(
            [
                "Built in",
                "  water, steam, air",
                "",
                'Solutions in water, written like "ethylene glycol 30 % by mass"',
                "  " + ", ".join(solutions),
            ]
        )
        say(["", "Pure fluids (CoolProp)", "  " + ", ".join(usable_names("fluid"))])
        for title, kind in (
            ("Heat-transfer liquids", "pure"),
            ('Solutions by code, written like "MEG-30%"', "solution"),
        ):
            described = ((name, description_of(name.removeprefix("INCOMP::"))) for name in usable_names(kind))
            say(["", f"{title} (CoolProp)", *aligned(described)])
        return
    fluid = find_fluid(arguments.name, arguments.phase)
    state = fluid.state(
        read_quantity(arguments.temperature, "temperature", "--temperature"),
        read_quantity(arguments.pressure, "pressure", "--pressure"),
    )
    where = f"{fluid.description} at {arguments.temperature} and {arguments.pressure}"
    if state.flags:
        raise InputError(f"{where}: {REASONS[names_of(state.flags)[0]]}. Change --temperature, --pressure or --phase.")
    values = (
        ("Density", state.density, "kg/m³"),
        ("Viscosity", 1e3 * state.viscosity, "mPa s"),
        ("Kinematic viscosity", 1e6 * state.viscosity / state.density, "mm²/s"),
    )
    say(
        [where[0].upper() + where[1:], *aligned((title, f"{number(value, 6)} {unit}") for title, value, unit in values)]
    )
