"""Render the README, the docs and the notebooks as they are saved, to linked static pages in the given folder."""

import html
import os
import re
import shutil
import sys
from pathlib import Path

import nbformat
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).parents[1]
PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><link rel="stylesheet" href="{style}"><nav>{links}</nav>{body}<nav>{links}</nav></html>"""


class Renderer(IPythonRenderer):
    """Equations become MathML, which a browser draws with no script and no network."""

    def inline_math(self, body: str, display: str = "inline") -> str:
        return convert(re.sub(r"\\mathbf (\w)", r"\\mathbf{\1}", body), display=display)  # bold needs its braces

    def block_math(self, body: str) -> str:
        return self.inline_math(body, "block")


def markdown(text: str) -> str:
    return MarkdownWithMath(renderer=Renderer(escape=False, exclude_anchor_links=True)).render(text)


def body_of(source: Path) -> str:
    if source.suffix == ".md":
        return markdown(source.read_text("utf-8"))
    notebook = nbformat.read(source, 4)
    notebook.cells = [cell for cell in notebook.cells if not cell.source.startswith("#| default_exp")]
    exporter = HTMLExporter(template_name="basic", exclude_input_prompt=True, exclude_output_prompt=True)
    exporter.markdown2html = markdown
    return exporter.from_notebook_node(notebook)[0]


def render(site: Path) -> None:
    notebooks = sorted(ROOT.glob("nbs/[0-9]*/*.ipynb"), key=lambda path: (path.name.startswith("0"), path.name))
    chapters = [path for path in notebooks if not path.name.startswith("0")]
    book = [ROOT / "nbs/index.ipynb", *chapters, ROOT / "nbs/99_letter.ipynb"]
    sources = [ROOT / "README.md", *book, *notebooks[len(chapters) :], *sorted(ROOT.glob("docs/*.md"))]
    pages = [site / source.relative_to(ROOT).with_suffix(".html") for source in sources]
    for k, (source, page) in enumerate(zip(sources, pages, strict=True)):
        targets = {"← previous": pages[k - 1], "contents": pages[1], "next →": pages[(k + 1) % len(pages)]}
        links = "".join(f'<a href="{address(target, page)}">{text}</a>' for text, target in targets.items())
        body = re.sub(r'(href="[\w./]+)\.(?:ipynb|md)\b', r"\1.html", body_of(source))
        title = html.escape(html.unescape(re.sub("<.*?>", "", re.search("<h1.*?</h1>", body)[0])))
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(
            PAGE.format(title=title, style=address(site / "style.css", page), links=links, body=body), "utf-8"
        )
    for picture in ROOT.glob("docs/*.png"):
        shutil.copy(picture, site / "docs")
    colours = HtmlFormatter().get_style_defs(".highlight")
    (site / "style.css").write_text(Path(__file__).with_name("style.css").read_text("utf-8") + colours, "utf-8")
    print(f"Open {pages[1]}")


def address(target: Path, page: Path) -> str:
    return Path(os.path.relpath(target, page.parent)).as_posix()


if __name__ == "__main__":
    render(Path(sys.argv[1]))
