"""Every example in the README and the docs is run, and every link leads somewhere."""

import re
import shutil
import subprocess

import pytest

from tests.doc_examples import PAGES, ROOT, SHELLS, Reader, blocks_of

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if any(block.is_program and not block.tested_by for block in blocks_of(page.read_text()))
    ],
    ids=lambda page: page.stem,
)
def test_the_examples_run_in_order(page, service, tmp_path):
    blocks = [block for block in blocks_of(page.read_text()) if not block.tested_by]
    Reader(tmp_path, service.url).run(*blocks)


@each_page
def test_an_example_that_is_not_run_here_names_the_test_that_covers_it(page):
    blocks = blocks_of(page.read_text())
    assert 2 * len(blocks) == page.read_text().count("```")
    assert [block.line for block in blocks if block.reaches_out and not block.tested_by] == []
    for block in (block for block in blocks if block.tested_by):
        path, name = block.tested_by.split("::")
        assert f"def {name}(" in (ROOT / path).read_text()
        if block.language in SHELLS:
            subprocess.run(["bash", "-n", "-c", block.code], check=True)
        elif block.language == "python":
            compile(block.code, page.name, "exec")


@each_page
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, path
