"""Sphinx's settings. Its source is the whole repository, so that a link is the same here as on GitHub."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "mcnotebook"
author = "the mcnotebook developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx-mathjax-offline", "book", "parameters"]
root_doc = "nbs/index"
include_patterns = ["README.md", "docs/**", "nbs/**"]
exclude_patterns = ["**/.ipynb_checkpoints"]
default_role = "literal"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # notebooks are committed with their outputs
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"

autodoc_default_options = {"members": True, "inherited-members": "tuple", "member-order": "bysource"}
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
autodoc_preserve_defaults = True

html_theme = "sphinx_book_theme"
html_theme_options = {"use_download_button": False, "use_fullscreen_button": False, "navbar_persistent": []}
html_static_path, html_css_files = ["static"], ["book.css"]
html_show_copyright = html_copy_source = False
