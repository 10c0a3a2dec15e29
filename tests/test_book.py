"""The book builds without a warning, and reads offline with every link and equation whole."""

import re
from urllib.parse import unquote, urlsplit

import pytest

from pmlib.bundled import NOTEBOOKS

book = pytest.importorskip("tools.book", reason="the book extra is not installed")

READ = """async () => {
    await window.MathJax?.startup?.promise;
    const all = selector => [...document.querySelectorAll(selector)];
    const open = all("details.solution[open]").length;
    const failed = all("mjx-merror, mjx-mtext[style*='color: red']").map(node => node.outerHTML);
    const facts = {
        open, failed,
        ids: all("[id]").map(node => node.id),
        links: all("a[href]").map(node => node.href),
        files: all("[src], link[href]").map(node => node.src || node.href),
        folds: all("details.solution").map(fold => fold.querySelectorAll(".cell_output").length),
        panels: all(".cell").filter(cell => cell.textContent.includes("Panel("))
            .map(cell => cell.querySelectorAll("img").length),
    };
    all("article :is(pre, code, mjx-container, script, style)").forEach(node => node.remove());
    return {...facts, text: document.querySelector("article").textContent};
}"""
RAW_TEX = r"\\[A-Za-z]{2,}|\\[(\[]|\$\$|\$[A-Za-z][\w^{}]*\$|[_^]\{"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sphinx.deprecation.RemovedInSphinx11Warning")
def test_every_page_is_whole(page, tmp_path):
    assert book.build(tmp_path) == 0
    page.context.set_offline(True)
    pages = {}
    for file in tmp_path.rglob("*.html"):
        if "_static" not in file.parts and file.stem not in ("search", "genindex"):
            page.goto(file.as_uri())
            pages[str(file)] = page.evaluate(READ)
    assert {str(tmp_path / f"{path.stem}.html") for path in NOTEBOOKS.glob("*.ipynb")} < set(pages)

    for name, found in pages.items():
        assert re.findall(f".{{0,30}}(?:{RAW_TEX}).{{0,30}}", found["text"]) == [], name
        assert found["failed"] == [], name
        assert not found["open"] and all(found["folds"]) and all(found["panels"]), name
        assert all(address.startswith(("file:", "data:")) for address in found["files"]), name
        for address in map(urlsplit, found["links"] + found["files"]):
            if address.scheme == "file":
                target = unquote(address.path)
                assert (tmp_path / target).exists(), (name, target)
                if address.fragment and target in pages:
                    assert unquote(address.fragment) in pages[target]["ids"], (name, address)
    assert pages[str(tmp_path / "basics_1_networks.html")]["folds"]

    page.goto(f"{(tmp_path / 'search.html').as_uri()}?q=Benders")
    page.locator("#search-results a[href^='tradeoff_2_benders.html']").first.click()
    page.locator("a.right-next").click()
    assert page.url.endswith("tradeoff_3_beyond.html")
