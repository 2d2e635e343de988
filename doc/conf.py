"""Build with ``sphinx-build -W doc doc/_build``."""

from sphinx_gallery.sorting import ExplicitOrder

import sklearn_hoi

project = "sklearn-hoi"
author = "The sklearn-hoi developers"
copyright = author
release = sklearn_hoi.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_css_files = ["tables.css"]
html_theme_options = {"secondary_sidebar_items": {"**": ["page-toc"], "guide/performance": []}}

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "within_subsection_order": ExplicitOrder(["plot_quickstart.py", "*"]),
    "capture_repr": ("_repr_html_",),
}
