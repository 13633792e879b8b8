"""The manual as web pages. It ships as Markdown, for which Windows has no viewer."""

import html
import re
import shutil
from pathlib import Path

from geordb_xl.core.files import atomic_file
from geordb_xl.core.resources import resource_folder

FIRST_PAGE = "tutorial"
_MENU = {"Start": f"{FIRST_PAGE}.md", "Guides": "guides/*.md", "Reference": "reference/*.md", "Background": "*.md"}
_STYLE = (
    "body{font:16px/1.5 sans-serif;max-width:56em;margin:2em auto;padding:0 1em}img{max-width:100%}"
    "table{border-collapse:collapse;margin:1em 0}td,th{border:1px solid #ccc;padding:.3em .6em;text-align:left}"
    "pre{background:#f4f4f4;padding:.8em;overflow:auto}"
    "nav{font-size:14px}nav a,nav b{display:inline-block;margin-right:1em}"
)


def write_manual(folder: Path) -> Path:
    """Write every page with its pictures, and return the one to start at."""
    from markdown_it import MarkdownIt

    docs = resource_folder("docs")
    markdown = MarkdownIt("commonmark").enable("table")
    for page in docs.rglob("*.md"):
        body = markdown.render(page.read_text(encoding="utf-8"))
        body = re.sub(r'(href="[\w./-]+)\.md\b', r"\1.html", body)
        body = re.sub(r"<(h[1-6])>(.*?)</\1>", _with_anchor, body)
        head = f'<!doctype html><meta charset="utf-8"><title>{_title(page)}</title><style>{_STYLE}</style>'
        name = page.relative_to(docs).with_suffix(".html")
        with atomic_file(folder / name) as scratch:
            scratch.write_text(head + _menu(docs, "../" * len(name.parent.parts)) + body, encoding="utf-8")
    shutil.copytree(docs / "images", folder / "images", dirs_exist_ok=True, copy_function=shutil.copyfile)
    return folder / f"{FIRST_PAGE}.html"


def _menu(docs: Path, way_up: str) -> str:
    """A line of links for each part of the manual. `way_up` leads from the page to the manual's folder."""
    lines = []
    listed: set[Path] = set()
    for part, pattern in _MENU.items():
        pages = sorted(set(docs.glob(pattern)) - listed)
        listed.update(pages)
        links = "".join(
            f'<a href="{way_up}{page.relative_to(docs).with_suffix(".html").as_posix()}">{_title(page)}</a>'
            for page in pages
        )
        lines.append(f"<div><b>{part}</b>{links}</div>")
    return f"<nav>{''.join(lines)}</nav>"


def _title(page: Path) -> str:
    return html.escape(page.read_text(encoding="utf-8").partition("\n")[0].lstrip("# "))


def _with_anchor(heading: re.Match[str]) -> str:
    """Give a heading the anchor that GitHub gives it, so that one link works in both places."""
    tag, text = heading.groups()
    words = html.unescape(re.sub(r"<.*?>", "", text))
    anchor = re.sub(r"[^\w -]", "", words).lower().replace(" ", "-")
    return f'<{tag} id="{anchor}">{text}</{tag}>'
