"""Adds the description of each parameter, from `docs/reference/parameters.toml`, to the reference."""

import inspect
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sphinx.application import Sphinx

TEXTS = tomllib.loads((Path(__file__).parents[2] / "docs" / "reference" / "parameters.toml").read_text("utf-8"))


def described(name: str, item: Any) -> dict[str, str]:
    """The text for each parameter of `item`. Its own section of the file comes before the shared one."""
    try:
        names = [each for each in inspect.signature(item).parameters if each != "self" and not each.startswith("_")]
    except (TypeError, ValueError):
        return {}
    sections = "shared", "plain" * ("plain." in name), name.rpartition(".")[2], name.removeprefix("mcnotebook.")
    texts = {key: text for section in sections for key, text in TEXTS.get(section, {}).items()}
    if missing := [each for each in names if each not in texts]:
        raise ValueError(f"describe {', '.join(missing)} of {name} in docs/reference/parameters.toml")
    return {each: texts[each] for each in names}


def add_parameters(app: "Sphinx", what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    if what in ("class", "function", "method"):
        example = next((k for k, line in enumerate(lines) if line.startswith(">>>")), len(lines))
        lines[example:example] = ["", *(f":param {each}: {text}" for each, text in described(name, item).items()), ""]


def setup(app: "Sphinx") -> None:
    app.connect("autodoc-process-docstring", add_parameters)
