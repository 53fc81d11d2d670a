"""Sphinx's settings. The site is the project's Markdown as it stands, and its contents are the README's table."""

import re
import shutil
from pathlib import Path

from estimator import __version__

project, release, copyright = "go2-estimator", __version__, "The go2-estimator authors"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc, include_patterns = "README", ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "out", "build"]
html_theme, html_show_sourcelink = "furo", False
myst_heading_anchors = 3
highlight_language, default_role = "none", "py:obj"

autodoc_default_options = {"members": True}
autodoc_member_order, autodoc_typehints = "bysource", "none"
autodoc_mock_imports = ["stable_baselines3"]


def add_contents(app, name, source):
    """A page that the README's manual leaves out is in no contents, and fails the build."""
    if name == root_doc:
        pages = re.findall(r"\]\(([\w/-]+)\.md\)", source[0].partition("## Manual")[2])
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
