"""How Sphinx builds the manual. The site needs no network, to be built or to be read."""

from importlib.metadata import version as installed

from docutils import nodes
from sphinx.addnodes import download_reference

from rrmsim.experiments import catalogue
from rrmsim.schedulers.loading.catalogue import find

project = "rrmsim"
version = release = installed("rrmsim")
html_title = f"rrmsim {release}"
html_theme = "furo"
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # It would need a server.
html_static_path = ["_static"]
html_css_files = ["manual.css"]
exclude_patterns = ["_build", "jupyter_execute", "**/.ipynb_checkpoints"]

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
]
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # `make gallery` runs the notebooks.
copybutton_prompt_text = "$ "

default_role = "py:obj"
add_module_names = napoleon_attr_annotations = False
autodoc_typehints = "none"  # The docstrings give the shapes, which say more.
autodoc_member_order = "bysource"
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseModel, BaseException, tuple",
}
toc_object_entries_show_parents = "hide"

_STRATEGIES = {find(entry["name"]): entry for entry in catalogue()["strategies"]}
_NOT_MADE_BY_USERS = {"Cell", "Network", "Request", "Slot", "Snapshot"}
_NOT_MADE_BY_USERS |= {"Comparison", "Result", "Scenario", "Study"}


def _add_parameters(app, what, name, thing, options, lines):
    """A built-in strategy's parameters describe themselves, as in `rrmsim list`."""
    if what == "class" and (entry := _STRATEGIES.get(thing)):
        lines += ["", f"Its name in a scheme is ``{entry['name']}``.", ""]
        lines += [
            f":param {each['name']}: {each['description']}. The default is ``{each['default']}``."
            for each in entry["parameters"]
        ]


def _skip_member(app, what, name, thing, skip, options):
    """A scenario's keys and a built-in strategy's parameters are public, but not their methods."""
    owner = app.env.current_document.autodoc_class
    internal = what == "class" and owner in {"Scenario", *(own.__name__ for own in _STRATEGIES)}
    is_field = str(getattr(thing, "__doc__", "")).startswith("Alias for field")
    return skip or internal or is_field or name == "place"


def _hide_constructor(app, what, name, *_):
    return ("", None) if name.rpartition(".")[2] in _NOT_MADE_BY_USERS else None


def _offer_downloads(app, doctree):
    folder, _, name = app.env.docname.partition("/")
    if folder == "gallery" and name != "index":
        line = nodes.paragraph(text="Download: ")
        for file in (f"{name}.py", f"{name}.ipynb"):
            line += download_reference("", "", nodes.literal(text=file), reftarget=file)
            line += nodes.Text(" ")
        doctree.next_node(nodes.section).insert(1, line)


def setup(app):
    app.connect("autodoc-process-docstring", _add_parameters)
    app.connect("autodoc-skip-member", _skip_member)
    app.connect("autodoc-process-signature", _hide_constructor)
    app.connect("doctree-read", _offer_downloads, priority=400)  # before downloads are collected
