"""What MkDocs adds to the Markdown pages: equations, the reference, the root's pages, and search from the disk."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import spsim

ROOT = Path(__file__).parents[2]
ROOT_PAGES = ("CHANGELOG.md", "CONTRIBUTING.md")
EQUATION = re.compile(r"^\$\$\n(.*?)\n\$\$$", re.MULTILINE | re.DOTALL)
SEARCH_SCRIPT = "search/worker_from_disk.js"
# The theme searches in a Web Worker, which is the only one on a page. A page on disk may not start a worker from a
# file, but may from text that it already holds.
WORKER_FROM_TEXT = """\
if (location.protocol === "file:") {
  window.Worker = class extends Worker {
    constructor() {
      super(URL.createObjectURL(new Blob([SOURCE], { type: "text/javascript" })));
    }
  };
}
"""


def on_config(config: MkDocsConfig) -> None:
    """Load our script for search in place of the offline plugin's, which comes from the network."""
    config.extra["polyfills"] = [SEARCH_SCRIPT]


def on_post_build(config: MkDocsConfig) -> None:
    """Write the script for search, with the theme's worker inside it."""
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    source = json.dumps(worker.read_text(encoding="utf-8"))
    (site / SEARCH_SCRIPT).write_text(WORKER_FROM_TEXT.replace("SOURCE", source), encoding="utf-8")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Put the root's pages beside the others."""
    for name in ROOT_PAGES:
        text = (ROOT / name).read_text(encoding="utf-8")
        files.append(File.generated(config, name, content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Finish one page's Markdown before it becomes HTML."""
    for name in ROOT_PAGES:
        markdown = markdown.replace(f"](../{name}", f"]({name}")
    markdown = EQUATION.sub(typeset, markdown)

    match page.file.src_uri:
        case "reference/functions.md":
            return markdown + docstrings(classes=False)
        case "reference/classes.md":
            return markdown + docstrings(classes=True)
        case "reference/command-line.md":
            return markdown + command_help()
    return markdown


def typeset(equation: re.Match[str]) -> str:
    """Turn LaTeX into MathML, which a browser draws with no script and no download."""
    return f'<div class="equation">{convert(equation[1], display="block")}</div>'


def docstrings(*, classes: bool) -> str:
    """Return the lines that make mkdocstrings show every public class, or else every public function."""
    names = [name for name in spsim.__all__ if inspect.isclass(getattr(spsim, name)) == classes]
    return "".join(f"\n\n::: spsim.{name}" for name in names)


def command_help() -> str:
    """Return the help of every command, as Typer writes it in Markdown."""
    command = [sys.executable, "-m", "typer", "spsim.cli.app", "utils", "docs", "--name", "spsim"]
    text = subprocess.check_output(command, encoding="utf-8")
    return "\n\n" + text[text.index("## `spsim ") :]
