"""MkDocs hooks, which make a site of pages that are written to be read as plain Markdown."""

import posixpath
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+(?=[)#])")
MATH = re.compile(r"^```math\n(.*?)^```", re.M | re.S)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The README is the home page, and each other file that a page links to gets a page too."""
    files.append(File.generated(config, "index.md", content=_text("README.md")))
    linked = {
        _in_repository(target, page.src_uri)
        for page in files.documentation_pages()
        for target in LINK.findall(page.content_string)
    }
    for path in sorted(linked):
        if _on_site(path).startswith("source/") and (ROOT / path).is_file():
            listing = f"# {path}\n\n```{Path(path).suffix[1:]}\n{_text(path)}```\n"
            hidden = InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, _on_site(path), content=listing, inclusion=hidden))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Formulas become MathML, which a browser shows with no script and no network."""
    here = page.file.src_uri
    if here.startswith("source/"):
        return markdown

    def link(target: re.Match[str]) -> str:
        there = _on_site(_in_repository(target[0], here))
        return posixpath.relpath(there, posixpath.dirname(here) or ".")

    markdown = LINK.sub(link, markdown)
    return MATH.sub(lambda tex: f"<div>{convert(tex[1], display='block')}</div>", markdown)


def _text(path: str) -> str:
    return (ROOT / path).read_text("utf-8")


def _in_repository(target: str, page: str) -> str:
    folder = "" if page == "index.md" else posixpath.join("docs", posixpath.dirname(page))
    return posixpath.normpath(posixpath.join(folder, target))


def _on_site(path: str) -> str:
    if path == "README.md":
        return "index.md"
    return path.removeprefix("docs/") if path.startswith("docs/") else f"source/{path}.md"
