"""The manual builds as a site, in which every link leads somewhere."""

import importlib
import re
import shutil
import subprocess
import sys
from html import unescape

import pytest

from estimator import __version__
from tests import ROOT

pytest.importorskip("sphinx")


def build(source, site):
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "--keep-going", "-c", source / "docs", source, site]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.slow
def test_the_site_builds_and_its_reference_has_every_public_class_and_function(tmp_path):
    result = build(ROOT, tmp_path)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "index.html").exists()
    page = unescape((tmp_path / "docs" / "reference.html").read_text(encoding="utf-8"))
    for module in ("estimator", "estimator.live", "estimator.embedded", "sim", "controllers", "scenarios"):
        for name in (imported := importlib.import_module(module)).__all__:
            if callable(value := getattr(imported, name)):
                assert f'id="{module}.{name}"' in page
                assert value.__doc__ and not value.__doc__.startswith(f"{name}("), f"{name} needs a docstring"


@pytest.mark.slow
def test_a_broken_link_or_a_page_that_nothing_lists_fails_the_build(tmp_path):
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "docs" / "conf.py", tmp_path / "docs")
    (tmp_path / "README.md").write_text("# Title\n\n## Manual\n\n[A page](docs/page.md)\n")
    (tmp_path / "docs" / "page.md").write_text(
        "# Page\n\n[a](gone.md) [b](../README.md#lost) [c](#away) ![d](no.png)\n"
    )
    (tmp_path / "docs" / "orphan.md").write_text("# Orphan\n")
    result = build(tmp_path, tmp_path / "site")
    assert result.returncode == 1
    for name in ("gone", "lost", "away", "no.png", "orphan"):
        assert name in result.stderr


def test_the_files_that_the_manual_names_exist():
    folders = "estimator|sim|controllers|scenarios|tests|examples|assets|docs"
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for name in re.findall(rf"(?<![\w/.-])(?:{folders})/[\w/.-]*[\w/]", page.read_text(encoding="utf-8")):
            assert (ROOT / name).exists(), f"{page.name} names {name}"


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
