"""The command's questions, answered through a real pseudo-terminal."""

import os
import re
import select
import shlex
import sys
import tomllib

import pandas as pd
import pytest

from tests.support import FLAGS, assert_expected, lines

pty = pytest.importorskip("pty", reason="there are no pseudo-terminals here")
CTRL_C = "\x03"


def talk(arguments, *answers):
    """Each answer is typed at the next prompt. One in brackets is the number of the option with that label."""
    process, terminal = pty.fork()
    if not process:
        os.execv(sys.executable, [sys.executable, "-m", "fitting", *map(str, arguments)])
    answers, screen, seen = list(answers), b"", 0
    while select.select([terminal], [], [], 120)[0]:
        try:
            screen += os.read(terminal, 1 << 16)
        except OSError:
            break
        if screen.endswith(b": ") and not select.select([terminal], [], [], 0.05)[0]:
            answer = answers.pop(0) if answers else CTRL_C
            if answer.startswith("["):
                answer = re.search(rf"(\d+)  {re.escape(answer[1:-1])}(?=\s)", screen[seen:].decode())[1]
            os.write(terminal, (answer + "\n" * (answer != CTRL_C)).encode())
            seen = len(screen)
    os.close(terminal)
    assert answers == [], screen.decode()
    return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1]), screen.decode().replace("\r", "")


def last_command(screen):
    return shlex.split(re.findall(r"(?m)^pipefit (run .*)$", screen)[-1])


@pytest.fixture
def messy(write, pipefit):
    """Two tubes of 10 and 20 mm at the same Re and f, under a table that has nothing to do with them."""
    narrow = lines(lambda q, p: f"A,{q},{50 + p},50", "Tube,Rota,up,down")
    return write("Size,Price\n10,4.5\n20,7.2\n32,9.9\n\n" + narrow + lines(lambda q, p: f"B,{2 * q},{50 + p / 8},50"))


def test_it_asks_stops_goes_on_and_repeats(messy, pipefit, tmp_path):
    status, screen = talk(["run", messy.name, "--models", "blasius"], "[A6:D22, 16 rows]", "99", "b", CTRL_C)
    assert (status, "Traceback" in screen) == (130, False)
    assert re.search(r" A +B +C +D\n +6 +Tube +Rota +up +down\n", screen)
    assert tomllib.loads((tmp_path / "pipefit-out" / "lab.rig.toml").read_text())["columns"] == {"flow": {"column": 2}}

    units = ["[L/s]", "<", "furlongs", "L/min", "[kPa]"]
    status, screen = talk(last_command(screen), "c-d", *units, "10 mm", "20 mm", "1 m", "", "[water]", "20 degC")
    assert status == 0, screen
    assert_expected(pd.read_parquet("pipefit-out/evaluated.parquet"), times=2)
    first = (tmp_path / "pipefit-out" / "results.json").read_bytes()
    assert pipefit(*last_command(screen)).status == 0
    assert (tmp_path / "pipefit-out" / "results.json").read_bytes() == first
    assert [path.name for path in tmp_path.glob("pipefit-out/*.toml")] == ["lab.rig.toml"]


def test_an_amount_with_a_tare_can_be_typed(write, pipefit):
    path = write(lines(lambda q, p: f"1.5,{1.5 + q},60,{p}", "x,y,z,dP [kPa]"))
    status, screen = talk(["run", path.name, *FLAGS, "--models", "blasius"], "(b-a)/c", "L", "s")
    assert status == 0, screen
    assert_expected(pd.read_parquet("pipefit-out/evaluated.parquet"))


@pytest.mark.parametrize("flag", ["--no-ask", "--json"])
def test_it_can_be_kept_from_asking(messy, tmp_path, flag):
    status, screen = talk(["run", messy.name, flag])
    assert (status, "pipefit app lab.csv" in screen) == (2, True)
    assert not (tmp_path / "pipefit-out").exists()
