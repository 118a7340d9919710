"""The site's navigation. It is added to the README as that is read, since GitHub would show it as code."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

# A page is a file of docs/. Sphinx warns of a page that is left out.
GROUPS = {
    "Start here": ["tutorial", "choosing", "gallery", "troubleshooting", "glossary"],
    "Guides": [
        "problems",
        "inputs",
        "estimators",
        "analysis",
        "equations",
        "direct",
        "pinn",
        "at_pinn_ra",
        "densities",
        "surrogates",
        "keras",
        "solvers",
        "clusters",
    ],
    "The papers": ["reproduction", "chakraborty2020", "zhang2022", "pourtakdoust2022", "li2023", "gomes2024"],
    "Reference": ["reference", "intervals", "validation", "schemes", "benchmarks", "formats", "architecture"],
}


def _toctree(entries: list[str], options: str) -> str:
    return "\n\n```{toctree}\n:hidden:\n" + options + "\n\n" + "\n".join(entries) + "\n```\n"


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        for caption, names in GROUPS.items():
            first = ["Overview <self>"] if caption == "Start here" else []
            last = ["CONTRIBUTING"] if caption == "Reference" else []
            source[0] += _toctree([*first, *(f"docs/{name}" for name in names), *last], f":caption: {caption}")
    elif page == "docs/reference":
        source[0] += _toctree(re.findall(r"\]\((reference/\w+)\.rst\)", source[0]), "")
    elif page.startswith("figures/"):  # tables, which the papers' pages link to
        source[0] = f"---\norphan: true\nnosearch: true\n---\n# {page}\n\n{source[0]}"


def _copy_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("build-finished", _copy_front_page)
