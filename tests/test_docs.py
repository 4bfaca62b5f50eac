"""The manual's examples run, and give what it says. A page's blocks run in order, in one empty folder."""

import configparser
import doctest
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import tomli_w

import spsim
from spsim.cli.app import app
from spsim.scenario.settings import read_settings
from tests.support.markets import ROOT, shared

PAGES = {
    page.relative_to(ROOT).as_posix().removeprefix("docs/"): page
    for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
DOWNLOADS = {
    "importing.md": [
        "decomp",
        "ons/CMO_SEMIHORARIO_2025.csv",
        "ccee/pld_horario_2025.csv",
        "meters/Steel_industry_data.csv",
    ]
}
USES_SAMPLE_FILES = ["advice.md", "tutorials/bidder.md", "tutorials/ofertante.md"]
RUN_AS_A_NOTEBOOK = "tutorials/researcher.md"
BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?^```(\w*)\n(.*?)^```", re.M | re.S)


class Reader:
    """Has a method for each kind of block that a page may hold."""

    def __init__(self, cli):
        self.cli, self.names = cli, {"__name__": "manual"}

    def console(self, block):
        """A line that starts with `$` is run, and each line below it must be in its output."""
        assert block.startswith("$ ")
        for command, *shown in (part.splitlines() for part in re.split(r"^\$ ", block, flags=re.M)[1:]):
            program, *arguments = shlex.split(command, comments=True)
            done = self.cli(*arguments)
            assert (program, done.code) == ("spsim", 0), done.err
            for line in shown:
                assert line == "..." or line.strip() in done.out

    def pycon(self, block):
        test, said = doctest.DocTestParser().get_doctest(block, self.names, "manual", None, 0), []
        outcome = doctest.DocTestRunner().run(test, out=said.append, clear_globs=False)
        assert (outcome.failed, outcome.attempted > 0) == (0, True), "".join(said)
        self.names = test.globs

    def python(self, block):
        exec(block, self.names)

    def toml(self, block):
        document = tomllib.loads(block)
        if "project" in document:
            [group] = document["project"]["entry-points"]
            assert any(f'"{group}"' in path.read_text("utf-8") for path in ROOT.glob("spsim/**/*.py"))
        else:
            least = {"format": 1, "products": [{"start_hour": 18, "hours": 4}]}
            read_settings(tomli_w.dumps(least | document), "the manual", {})

    def sh(self, block):
        """What installs or serves is only held against the build files. CI installs; `test_dashboard` serves."""
        setup = configparser.ConfigParser()
        setup.read(ROOT / "setup.cfg")
        installs = [f"pip install .[{extra}]" for extra in setup["options.extras_require"]]
        targets = [f"make {name}" for name in re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.M)]
        for line in block.splitlines():
            command = " ".join(shlex.split(line, comments=True))
            assert command in ["pip install .", *installs, *targets, "spsim dashboard demo"]


@pytest.mark.parametrize(
    "page", [name for name, text in TEXTS.items() if "```" in text and name != RUN_AS_A_NOTEBOOK]
)
def test_examples(page, cli):
    for name in DOWNLOADS.get(page, []):
        Path(Path(name).name).symlink_to(shared(f"public-data/{name}"))
    if page in USES_SAMPLE_FILES:
        shutil.copytree(ROOT / "docs/tutorials/sample", ".", dirs_exist_ok=True)
    reader, blocks = Reader(cli), BLOCK.findall(TEXTS[page])
    assert 2 * len(blocks) == TEXTS[page].count("```")
    for file, kind, block in blocks:
        if file:
            Path(file).write_text(block, encoding="utf-8")
        else:
            getattr(reader, kind)(block)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[page]):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_public_name_and_command_is_in_the_reference():
    page = TEXTS["results.md"]
    assert [name for name in spsim.__all__ if not re.search(rf"`spsim\.{name}\b", page)] == []
    assert [command.name for command in app.registered_commands if f"`{command.name}`" not in page] == []


def test_the_architecture_names_every_package_and_only_files_that_exist():
    page, source = TEXTS["architecture.md"], ROOT / "spsim"
    assert [path for path in source.glob("*/__init__.py") if f"`spsim/{path.parent.name}`" not in page] == []
    named = re.findall(r"`(\w+/\w+\.py)`", page)
    assert named
    assert [name for name in named if not ((source / name).exists() or (ROOT / name).exists())] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {spsim.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
