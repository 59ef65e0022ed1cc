import re
import subprocess
import sys
from pathlib import Path

import pytest

from tools.notebooks import ROOT, chapter_names

PAGES = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text())


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    builder = Path(sys.executable).with_name("jupyter-book")
    command = [builder, "build", ROOT, "--warningiserror", "--keep-going", "--path-output", folder]
    build = subprocess.run(command, capture_output=True, text=True)
    assert build.returncode == 0, build.stdout + build.stderr
    return folder / "_build" / "html"


def test_every_chapter_is_in_the_contents():
    assert {f"chapters/{name}" for name in chapter_names()} <= set(PAGES)


@pytest.mark.parametrize("page", PAGES)
def test_the_page_exists_and_loads_nothing_from_another_host(site, page):
    html = (site / f"{page}.html").read_text(encoding="utf-8")
    assert "<h1>" in html
    assert re.findall(r'<(?:script|link|img)[^>]+(?:src|href)="(?:https?:)?//[^"]+', html) == []


def test_formulas_render_from_a_local_copy_of_mathjax(site):
    page = site / "chapters" / "nyc_em.html"
    (script,) = re.findall(r'src="([^"?]*mathjax[^"?]*)', page.read_text(encoding="utf-8"))
    assert (page.parent / script).is_file()
