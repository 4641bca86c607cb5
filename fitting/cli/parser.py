"""The commands and their arguments. Nothing heavy is imported here, so that help is instant."""

import argparse
from typing import Any, NoReturn

from fitting.cli.rig_flags import add_rig_flags
from fitting.errors import InputError
from fitting.rig.keys import FLUID, KEYS, PIECE, PIPE, Key

_NOT_FOR_A_LINE = ("entry_length", "pipes", "fluids", "straight")
_EXAMPLE = """example:
  pipefit run lab.csv --diameter "10 mm" --length "1 m" --fluid water --temperature "20 degC"
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(
        prog="pipefit",
        description="Friction factors, fitted correlations and a report from pipe pressure-drop measurements.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, module: str, text: str) -> argparse.ArgumentParser:
        sub = subparsers.add_parser(
            name,
            help=text,
            description=text[0].upper() + text[1:] + ".",
            allow_abbrev=False,
            usage=f"pipefit {name} [arguments] [options]",
        )
        sub.set_defaults(module=module)
        return sub

    _app(command)
    _stages(command)
    _sizing(command)
    _lists(command)
    return parser, dict(subparsers.choices)


def _convention(parser: argparse.ArgumentParser, text: str, default: str | None = None) -> None:
    choices = ("fanning", "darcy")
    parser.add_argument(
        "--convention", type=str.lower, choices=choices, default=default, help=f"the friction factor {text}"
    )


def _json(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--json", action="store_true", help=f"print {text} and nothing else")


def _app(command: Any) -> None:
    app = command("app", "app", "open a page on this machine: drop a file, point at the columns, get the report")
    app.add_argument("files", nargs="*", metavar="FILE", help="data files to start with")
    app.add_argument("--rig", metavar="FILE", help="a TOML file of settings to start with")
    app.add_argument("--port", type=int, default=0, metavar="N", help="default: any that is free")
    app.add_argument("--no-browser", action="store_true", help="only print the address")


def _stages(command: Any) -> None:
    run = command("run", "stages", "read, evaluate, fit and report in one go")
    inspect = command("inspect", "inspect", "show how a file is understood, and write a starting rig")
    ingest = command("ingest", "stages", "stage 1: files to measurements.parquet")
    evaluate = command("evaluate", "stages", "stage 2: measurements.parquet to evaluated.parquet")
    fit = command("fit", "stages", "stage 3: evaluated.parquet to results.json")
    report = command("report", "stages", "stage 4: results.json and evaluated.parquet to report.html")
    for sub in (run, ingest):
        sub.add_argument("files", nargs="+", metavar="FILE", help="data files or folders of them; - is standard input")
        sub.add_argument("--out", default="pipefit-out", metavar="DIR", help="where to write (default: pipefit-out)")
    run.add_argument("--no-ask", action="store_true", help="never ask in the terminal: list what is open, and exit")
    for sub in (evaluate, fit, report):
        sub.add_argument(
            "stored",
            nargs="+" if sub is report else 1,
            metavar="DIR",
            help="the folder of the earlier stage, or its file",
        )
        sub.add_argument("--out", metavar="DIR", help="where to write (default: the same folder)")
    for sub in (run, report):
        sub.add_argument(
            "--format",
            action="append",
            default=[],
            metavar="NAME",
            help="also write pdf, xlsx, csv, svg, png, figures (svg, pdf and png) or all",
        )
    _convention(report, "to show (default: the rig's, or else fanning)")
    for sub in (run, fit):
        sub.add_argument("--verbose", action="store_true", help="also print every fit, and the other laws")
        _json(sub, "results.json")
    for sub in (run, ingest, evaluate):
        sub.add_argument("--scheduler", metavar="ADDRESS", help="share the files among the workers of a Dask cluster")
    _json(inspect, "the tables, the reading of each column and the open questions as JSON,")
    inspect.add_argument("file", metavar="FILE")
    inspect.add_argument(
        "--out", metavar="RIG", help="the rig to write (default: NAME.rig.toml here); an existing file is kept"
    )
    for sub in (run, ingest, inspect):
        add_rig_flags(sub)
    for name in ("title", "author"):
        report.add_argument(f"--{name}", metavar="TEXT", help=KEYS[name].help)
    add_rig_flags(evaluate, lambda name, key: key.stage != "ingest")
    add_rig_flags(fit, lambda name, key: key.stage == "fit")


def _sizing(command: Any) -> None:
    predict = command("predict", "sizing", "from two of flow, pressure drop and diameter, the third")
    size = command("size", "sizing", "the economic diameter, and the nearest standard pipes")
    export = command("export", "sizing", "a fit as a Python function, a spreadsheet formula and LaTeX")
    predict.add_argument("--flow", metavar="VALUE", help='such as "3 L/s"')
    predict.add_argument("--pressure-drop", metavar="VALUE", help="inlet minus outlet gauge pressure")
    predict.add_argument(
        "--profile", metavar="FILE", help="write the velocity and shear profiles, as .svg, .pdf, .png or .csv"
    )
    size.add_argument("--flow", metavar="VALUE", required=True, help='such as "3 L/s"')
    for flag, text in (
        ("--pipe-price", "of one metre of installed pipe at the reference diameter"),
        ("--reference-diameter", "the bore to which that price belongs"),
        ("--energy-price", "per kWh, in the same currency"),
        ("--price-exponent", "the price grows as the bore to this power (default 1.5)"),
        ("--annual-charge", "the share of the price charged each year (default 0.15)"),
        ("--hours", "of pumping each year (default 8760)"),
        ("--efficiency", "of pump and motor together (default 0.7)"),
        ("--velocity", "the target of the simple choice (default 2 m/s; 20 m/s for a gas)"),
        ("--schedule", "of the standard pipes (default 40)"),
    ):
        size.add_argument(flag, metavar="VALUE", help=text)
    size.add_argument("--plot", metavar="FILE", help="write the cost curve, as .svg, .pdf or .png")
    for sub in (predict, size):
        sub.add_argument(
            "--law",
            metavar="NAME",
            help="a law, by its name or as text (default: laminar or Colebrook, by regime)",
        )
        sub.add_argument("--results", metavar="FILE", help="use a fit from this results.json, or its folder")
        _json(sub, "the answer as JSON in SI")
    export.add_argument("results", metavar="RESULTS", help="a results.json, or its folder")
    export.add_argument("--to", choices=("python", "spreadsheet", "latex"), help="only this form, with no heading")
    export.add_argument("--cell", default="A2", help="the spreadsheet cell that holds Re (default A2)")
    export.add_argument("--out", metavar="FILE", help="write to a file")
    _convention(export, "to export (default fanning)", "fanning")
    for sub in (predict, size, export):
        sub.add_argument("--group", metavar="NAME", help="the group of the results, if there are several")
        sub.add_argument("--model", metavar="NAME", help="the fit to use (default: the best)")

    def of_a_line(name: str, key: Key) -> bool:
        return (key.topic in (PIPE, PIECE, FLUID) and name not in _NOT_FOR_A_LINE) or name in (
            "laminar_below",
            "turbulent_above",
            "variables",
        )

    add_rig_flags(predict, of_a_line)
    add_rig_flags(
        size,
        lambda name, key: (
            of_a_line(name, key)
            and (key.topic not in (PIPE, PIECE) or name in ("length", "rise", "roughness", "material", "minor_loss"))
        ),
    )


def _lists(command: Any) -> None:
    command("laws", "lists", "list the published laws, the models and the kinds of piece")
    fluids = command("fluids", "lists", "list the known fluids, or look one up")
    fluids.add_argument("name", nargs="?", metavar="NAME", help='such as "ethylene glycol 30 %% by mass"')
    fluids.add_argument("--temperature", default="20 degC", metavar="VALUE", help="default: 20 degC")
    fluids.add_argument("--pressure", default="1 atm", metavar="VALUE", help="default: 1 atm")
    fluids.add_argument("--phase", choices=("liquid", "gas"))
    datasets = command("datasets", "datasets", "list, fetch or run the public data sets")
    datasets.add_argument("action", nargs="?", choices=("list", "fetch", "run"), default="list")
    datasets.add_argument("names", nargs="*", metavar="NAME", help="for run, the default is every set at hand")
    datasets.add_argument(
        "--out", metavar="DIR", help="fetch: also copy the data and its rig here; run: write the reports here"
    )
