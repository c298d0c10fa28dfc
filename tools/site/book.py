"""What turns the notebooks into a book: a side bar, captions, and folded imports and solutions."""

import ast
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sphinx.application import Sphinx

Cell = dict[str, Any]

MANUAL = "interface commands traces sampled sweeps files limits letter performance contributing".split()
SIDE_BAR = {
    "Part I: the method": ["1_method/*"],
    "Part II: beyond the letter": ["2_beyond/*"],
    "How to": ["3_howto/*"],
    "Manual": ["Installing </README>", *(f"/docs/{page}" for page in MANUAL)],
    "Reference": ["/docs/reference/*"],
    "At the back": ["99_letter", "/docs/glossary", "/docs/bibliography", "4_appendix/README"],
}
SET_UP = {"code_prompt_show": "Show the imports", "code_prompt_hide": "Hide the imports"}
CAPTION, SOLUTION = re.compile(r"\*\*Figure\.\*\* (.*)\n*"), re.compile(r"\*\*(Solution \d)\.\*\* ")


def contents(entries: list[str], caption: str = "") -> str:
    options = [":hidden:", ":glob:", *([f':caption: "{caption}"'] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def prose(text: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": text}


def only_imports(cell: Cell) -> bool:
    nodes = ast.parse(cell["source"]).body if cell["cell_type"] == "code" else [None]
    return all(isinstance(node, ast.Import | ast.ImportFrom) for node in nodes)


def is_set_up(cell: Cell) -> bool:
    folded = "hide-input" in cell["metadata"].get("tags", []) and not cell["outputs"]
    return only_imports(cell) or (folded and cell["source"].startswith(("import ", "from ")))


def without_directives(cells: list[Cell]) -> Iterator[Cell]:
    for cell in cells:
        cell["source"] = "".join(line for line in cell["source"] if not line.startswith("#|"))
        if cell["source"].strip() and not cell["source"].startswith("Next: "):  # the theme has its own link
            yield cell


def on_the_page(cells: list[Cell]) -> list[Cell]:
    """The cells of a notebook as the site shows them. Code may be folded, but none is left out."""
    page: list[Cell] = []
    for cell in without_directives(cells):
        last = page[-1] if page else prose("")
        if cell["cell_type"] == "markdown":
            if caption := CAPTION.match(cell["source"]):
                alt = re.split(r"(?<=\.) ", caption[1])[0]
                last["metadata"]["mystnb"] = {"image": {"alt": alt}, "figure": {"caption": caption[1]}}
                cell["source"] = cell["source"][caption.end() :]
            page.append(prose(SOLUTION.sub(r"<details><summary>\1</summary>\n\n", cell["source"])))
        elif "hide-cell" in cell["metadata"].get("tags", []):
            page += [cell | {"metadata": {}}, prose("</details>")]
        elif is_set_up(cell) and last["metadata"].get("mystnb") is SET_UP:
            last["source"] += "\n" + cell["source"]
        else:
            page.append(cell | {"metadata": {"tags": ["hide-input"], "mystnb": SET_UP}} if is_set_up(cell) else cell)
    return page


def prepare(app: "Sphinx", name: str, source: list[str]) -> None:
    if name == "nbs/4_appendix/README":
        source[0] += contents(["*/*"])
    elif Path(app.env.doc2path(name)).suffix == ".ipynb":
        notebook = json.loads(source[0])
        cells = on_the_page(notebook["cells"])
        if name == app.config.root_doc:
            cells.append(prose("".join(contents(entries, caption) for caption, entries in SIDE_BAR.items())))
        notebook["cells"] = [cell | {"id": f"cell{number}"} for number, cell in enumerate(cells)]
        source[0] = json.dumps(notebook)


def add_front_door(app: "Sphinx", error: Exception | None) -> None:
    page = f'<!doctype html><meta http-equiv="refresh" content="0; url={app.config.root_doc}.html">'
    Path(app.outdir, "index.html").write_text(page, "utf-8")


def setup(app: "Sphinx") -> None:
    app.connect("source-read", prepare)
    app.connect("build-finished", add_front_door)
