"""Sphinx configuration. Nothing is fetched, and the notebooks are shown as they were saved."""

import shutil
from importlib.metadata import version as installed_version
from pathlib import Path

project = "driftgrn"
author = "The driftgrn developers"
copyright = author
release = installed_version(project)

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "results", "jupyter_execute"]
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["tables.css"]
autodoc_typehints = "none"
napoleon_use_rtype = False
napoleon_custom_sections = [("Returns", "notes_style")]
myst_heading_anchors = 3
nb_execution_mode = "off"
nb_merge_streams = True

_here = Path(__file__).parent
shutil.copytree(
    _here.parent / "notebooks", _here / "notebooks", dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*")
)
