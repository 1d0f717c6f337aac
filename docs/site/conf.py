"""The manual as a site: `make docs`. The repository is the source, so its links work unchanged."""

import sys
from pathlib import Path

import kinetic

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "kinetic"
release = kinetic.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc", "sphinx-mathjax-offline"]
extensions += ["generated", "reference"]

root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "notebooks/*.ipynb", "validation/reference/*.md"]
include_patterns += ["docs/reference/names/*.rst"]
nitpicky = True

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
smartquotes = False
toc_object_entries_show_parents = "hide"

default_role = "py:obj"
autodoc_typehints = "none"  # The annotations name internal types.
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = False
html_show_search_summary = False  # A page that is opened as a file may not read the others.
