"""The generated reference and man pages."""

import os
import re
import shutil
import sys

from support import BUILD, CHECKOUT, run

REFRESH = [sys.executable, CHECKOUT / "packaging/reference/refresh", BUILD]


def test_no_page_is_stale():
    run(*REFRESH, "--check")


def test_a_changed_a_missing_and_a_left_over_page_are_stale(tmp_path):
    docs = shutil.copytree(CHECKOUT / "docs", tmp_path / "docs")
    (docs / "reference/settings.md").write_text("# Settings\n")
    (docs / "man/carctl.1").unlink()
    (docs / "reference/interfaces/gone.md").touch()
    complaint = run(*REFRESH, "--check", "--docs", docs, status=1).stderr
    assert all(f"{name} is stale" in complaint for name in ("settings.md", "carctl.1", "gone.md"))


def test_man_takes_every_page():
    texts = {}
    for page in (CHECKOUT / "docs/man").iterdir():
        shown = run("man", "--warnings", "-l", page, env=os.environ | {"MANWIDTH": "100", "LC_ALL": "C.UTF-8"})
        assert shown.stderr == "", page
        texts[page.name] = shown.stdout
    assert "carctl feature enable NAME [--now] [--force]" in texts["carctl.1"]
    assert "carctl property watch NAME" in texts["carctl-property.1"]
    assert "--plugin-dir DIR" in texts["carhostd.8"]
    assert "stall_timeout_ms" in texts["carhost.toml.5"] and "[config.vehicle-sim]" in texts["carhost.toml.5"]


def test_every_link_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}

    broken = []
    for page in [CHECKOUT / "README.md", *(CHECKOUT / "docs").rglob("*.md")]:
        prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(CHECKOUT)}: {path}#{anchor}")
    assert broken == []
