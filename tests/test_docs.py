"""The manual's examples run, and print what the manual shows."""

import re
import shlex
import shutil
import tomllib

import pytest

import fitting
from fitting import pipeline
from fitting.correlations.models import MODELS
from fitting.physics.laws import LAWS
from fitting.rig.keys import KEYS
from fitting.vocabulary import flags
from tests.support import ROOT

PAGES = {path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


@pytest.fixture(autouse=True)
def clone(pipefit, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")


@pytest.mark.parametrize("page", pages_with("console"))
def test_commands(pipefit, page):
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, *shown = example.splitlines()
        outcome = pipefit(*shlex.split(command)[1:])
        assert outcome.status == (2 if example.count("error:") else 0), outcome.err
        for line in shown:
            assert line in outcome.out + outcome.err


def test_the_readmes_first_command(pipefit, tmp_path):
    (command,) = re.findall(r"^pipefit (run .*)", PAGES["README.md"], re.MULTILINE)
    assert pipefit(*shlex.split(command)).status == 0
    assert (tmp_path / "my-run" / "report.html").exists()


def test_python_examples(request):
    request.addfinalizer(lambda: [LAWS.pop("my_law", None), MODELS.pop("my_model", None)])
    namespace = {}
    exec("\n".join(blocks("python.md", "python")), namespace)
    assert namespace["group"]["fits"]["my_model"]["status"] == "ok"


@pytest.mark.parametrize("page", pages_with("toml"))
def test_rigs(page):
    for text in blocks(page, "toml"):
        assert pipeline.settings(tomllib.loads(text), {}).written.keys() == tomllib.loads(text).keys()


def test_the_reference_pages_are_complete():
    plain_keys = [name for name, key in KEYS.items() if key.kind != "table"]
    for page, names in (("rig.md", plain_keys), ("laws.md", [*LAWS, *MODELS]), ("output.md", flags.REASONS)):
        assert [name for name in names if f"`{name}`" not in PAGES[page]] == []
    assert [law.name for law in LAWS.values() if law.formula not in PAGES["laws.md"]] == []
    assert [name for name in fitting.__all__ if name not in PAGES["python.md"]] == []


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
            path = (ROOT if page == "README.md" else ROOT / "docs") / target
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8", "replace"), re.MULTILINE)
            assert not anchor or anchor in [heading.lower().replace(" ", "-").replace(".", "") for heading in headings]
