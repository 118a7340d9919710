"""Sphinx's settings for `make docs`.

The source folder is the repository's root, so that a relative link means the same on the site as on GitHub.
"""

import sys
from pathlib import Path

import reliability_tf

sys.path.insert(0, str(Path(__file__).with_name("site")))

project = "reliability_tf"
release = reliability_tf.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "api_reference",
    "navigation",
    "repository_links",
]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "figures/**"]
exclude_patterns = [".*", "build", "results"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only, so that a quoted option such as "stop" can be copied
highlight_language = "none"

default_role = "py:obj"  # in a docstring, `rt.form` is then a link
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # NumPy's aliases expand to several lines each
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["site/static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
copybutton_exclude = ".linenos, .gp, .go"
