"""The entry point: exit 0 on success, and 2 with a message for input that cannot be used."""

import importlib
import os
import re
import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from itertools import takewhile
from typing import NoReturn

from fitting.cli.console import say
from fitting.cli.parser import build
from fitting.cli.refusal import refuse
from fitting.cli.spelling import spell_out_what_is_lacking
from fitting.cli.tuning import short_lived_process
from fitting.errors import InputError, suggest
from fitting.vocabulary.phrases import listing


def program() -> NoReturn:
    """``main`` as a process of its own."""
    os.environ.pop("MPLBACKEND", None)  # a notebook's backend may not exist here, and no window is ever opened
    with nullcontext() if sys.argv[1:2] == ["app"] else short_lived_process():
        status = main()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    spell_out_what_is_lacking()
    words = _tidied(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", sys.stderr)
            warnings.simplefilter("default", UserWarning)
            _dispatch(words)
        sys.stdout.flush()
    except InputError as error:
        refuse(error, words)
        return 2
    except KeyboardInterrupt:
        say("Interrupted. Earlier output is untouched.", sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _unquoted(argv: Sequence[str]) -> Iterator[str]:
    """cmd.exe keeps single quotes, and splits at the spaces between them."""
    at = 0
    while at < len(argv):
        opening = re.fullmatch(r"((?:[\w.-]+=)*)'(\S*)", argv[at])
        words = [opening[2], *takewhile(lambda word: not word.startswith("--"), argv[at + 1 :])] if opening else []
        end = next((end for end, word in enumerate(words, at) if word.endswith("'")), None)
        if opening and end is not None and (end > at or sys.platform == "win32"):
            yield opening[1] + " ".join(words[: end - at + 1])[:-1]
            at = end + 1
        else:
            yield argv[at]
            at += 1


def _tidied(argv: Sequence[str]) -> list[str]:
    """Let a flag be spelled like its key, with underscores, and let its value be negative."""
    tidy: list[str] = []
    for word in _unquoted(argv):
        if re.match(r"-\.?\d", word) and tidy and re.fullmatch(r"--[\w-]+", tidy[-1]):
            tidy[-1] += f"={word}"
        else:
            tidy.append(re.sub(r"^--\w+", lambda flag: flag.group().replace("_", "-"), word))
    return tidy


def _unknown_option(
    flag: str, command: str, parser: ArgumentParser, commands: Mapping[str, ArgumentParser]
) -> InputError:
    def flags_of(own: ArgumentParser) -> list[str]:
        return re.findall(r"--[\w-]+", own.format_help())

    if command and (others := [f"`pipefit {name}`" for name, own in commands.items() if flag in flags_of(own)]):
        return InputError(f"{flag} is not an option of `pipefit {command}`. It belongs to {listing(others, most=9)}.")
    return InputError(f"Unknown option {flag}. {suggest(flag, flags_of(commands.get(command, parser)))}")


def _dispatch(argv: list[str]) -> None:
    parser, commands = build()
    arguments, unknown = parser.parse_known_args(argv)
    flags = [word.partition("=")[0] for word in unknown if word.startswith("-") and word != "-"]
    if flags:
        raise _unknown_option(flags[0], arguments.command, parser, commands)
    if unknown:
        raise InputError(
            f"Unexpected argument '{unknown[0]}'. Name files together, and put a value with spaces in quotes, like "
            '"10 mm".'
        )
    if arguments.version:
        from importlib.metadata import version

        say(f"pipefit {version('pipefit')}")
    elif arguments.command is None:
        parser.print_help()
    else:
        getattr(importlib.import_module(f"fitting.cli.{arguments.module}"), arguments.command)(arguments)
