"""Gives each file or folder of the repository that a page links to a page of its own, as GitHub does."""

import shutil
from collections.abc import Iterator
from html import escape
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

# Text is shown, with the name of its highlighter. Any other file is copied as it is.
_LANGUAGES = {".py": "python", ".sh": "bash", ".cff": "yaml", ".toml": "toml", ".cfg": "ini"}
_LANGUAGES |= dict.fromkeys(["", ".csv", ".inp", ".txt"], "text")
_UNTRACKED = ("__pycache__", "checkpoints", "workers.log", "report.html")


def _is_shown(app: Sphinx, path: Path) -> bool:
    return Path(app.srcdir, path).is_dir() or path.suffix in _LANGUAGES


def _page(path: Path) -> str:
    return f"files/{path.as_posix()}"


def _address(app: Sphinx, path: Path) -> str:
    if (name := path.with_suffix("").as_posix()) in app.env.found_docs and path.suffix in app.config.source_suffix:
        return f"{name}.html"
    return _page(path) + ".html" * _is_shown(app, path)


def _redirect_links(app: Sphinx, tree: nodes.document) -> None:
    """MyST would offer a file for download, and warn of a folder. It still warns of a path that does not exist."""
    page, root = app.env.docname, Path(app.srcdir)
    for link in list(tree.findall(lambda node: isinstance(node, addnodes.download_reference | addnodes.pending_xref))):
        if link.get("reftype") != "myst" or link.get("refdomain"):
            continue
        target = ((root / page).parent / link["reftarget"]).resolve()
        if target.exists() and target.is_relative_to(root):
            path = target.relative_to(root)
            app.env.metadata[page].setdefault("linked", []).append(path)
            address = relative_uri(f"{page}.html", _address(app, path))
            link.replace_self(nodes.reference("", "", *link[0].children, refuri=address, internal=True))


def _contents(app: Sphinx, folder: Path) -> list[Path]:
    names = sorted(each.name for each in Path(app.srcdir, folder).iterdir())
    return [folder / name for name in names if name not in _UNTRACKED and not name.startswith(".")]


def _body(app: Sphinx, path: Path) -> str:
    source = Path(app.srcdir, path)
    if source.is_file():
        return app.builder.highlighter.highlight_block(source.read_text(encoding="utf-8"), _LANGUAGES[path.suffix])
    links = {each.name: relative_uri(f"{_page(path)}.html", _address(app, each)) for each in _contents(app, path)}
    items = (f'<li><a href="{escape(address)}">{escape(name)}</a></li>' for name, address in links.items())
    return f"<ul>{''.join(items)}</ul>"


def _pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    waiting = [path for metadata in app.env.metadata.values() for path in metadata.get("linked", ())]
    done = set()
    while waiting:
        if (path := waiting.pop()) in done:
            continue
        done.add(path)
        if Path(app.srcdir, path).is_dir():
            waiting += _contents(app, path)
        else:
            Path(app.outdir, _page(path)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(Path(app.srcdir, path), Path(app.outdir, _page(path)))
        if _is_shown(app, path):
            title = escape(path.as_posix())
            download = f'<p><a download href="{escape(path.name)}">Download</a></p>' * Path(app.srcdir, path).is_file()
            yield _page(path), {"title": title, "body": f"<h1>{title}</h1>{download}{_body(app, path)}"}, "page.html"


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _redirect_links, priority=100)  # before Sphinx collects the downloads
    app.connect("html-collect-pages", _pages)
