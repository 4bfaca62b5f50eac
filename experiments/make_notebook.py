"""Make the researcher's notebook from the tutorial, and run it: python -m experiments.make_notebook

The tutorial is the one source. This writes the notebook beside it, and puts what the notebook prints and draws into
the tutorial's `text` blocks and its picture.
"""

# nbformat has no type annotations.
# mypy: allow-untyped-calls, no-warn-return-any

import base64
import re
from argparse import ArgumentParser
from pathlib import Path

import nbclient
import nbformat
from nbformat import NotebookNode

TUTORIAL = Path(__file__).parents[1] / "docs/tutorials/researcher.md"
NOTEBOOK = TUTORIAL.with_suffix(".ipynb")
PICTURE = TUTORIAL.with_suffix(".png")
PRINTED = re.compile(r"^```text\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
_CODE = re.compile(r"^```python\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
_PICTURE = re.compile(r"^!\[.*\n", re.MULTILINE)
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook_of(tutorial: str) -> NotebookNode:
    """Return the tutorial's text and code as cells, without what it shows of their output."""
    parts = _CODE.split(_PICTURE.sub("", PRINTED.sub("", tutorial)))
    cells = []
    for number, part in enumerate(parts):
        new_cell = nbformat.v4.new_code_cell if number % 2 else nbformat.v4.new_markdown_cell
        cells.append(new_cell(part.strip(), id=f"cell-{number}"))
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})


def execute(notebook: NotebookNode) -> None:
    nbclient.NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True).execute()


def printed(notebook: NotebookNode) -> list[str]:
    """Return what each cell that prints has printed, warnings included."""
    return [output.text for output in _outputs(notebook) if output.output_type == "stream"]


def pictures(notebook: NotebookNode) -> list[bytes]:
    shown = [output.data for output in _outputs(notebook) if output.output_type == "display_data"]
    return [base64.b64decode(data["image/png"]) for data in shown]


def _outputs(notebook: NotebookNode) -> list[NotebookNode]:
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def main() -> None:
    tutorial = TUTORIAL.read_text(encoding="utf-8")
    notebook = notebook_of(tutorial)
    execute(notebook)
    texts = iter(printed(notebook))
    tutorial = PRINTED.sub(lambda _: f"```text\n{next(texts)}```\n", tutorial)
    [picture] = pictures(notebook)
    nbformat.write(notebook, NOTEBOOK)
    TUTORIAL.write_text(tutorial, encoding="utf-8", newline="\n")
    PICTURE.write_bytes(picture)
    print(f"Wrote {NOTEBOOK.name}. Read the tutorial's sentences against its new output.")


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
