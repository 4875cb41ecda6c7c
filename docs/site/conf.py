"""Sphinx's settings."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import volgear

project, release = "volgear", volgear.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
]
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so that $100 is money
myst_heading_anchors = 3
default_role = "literal"
add_module_names = False
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_custom_sections = [("Attributes", "params_style")]
html_theme = "furo"
html_title = f"volgear {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_math_renderer = "mathml"  # which needs no script from the network


def _write_math(writer: HTML5Translator, node: nodes.Element) -> None:
    if isinstance(node, nodes.math_block):
        formula = convert(node.astext(), display="block")
        writer.body.append(f'<div class="math-wrapper">{formula}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _mark_up(
    app: Sphinx, kind: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    """Docstrings are plain text: |x| is a size, and a public name in backticks is a link."""

    def marked(found: re.Match[str]) -> str:
        if found[1] in volgear.__all__:
            return f":py:obj:`~volgear.{found[1]}`"
        return found[0] if found[1] else f"\\{found[0]}"

    in_example = False
    for at, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            lines[at] = re.sub(r"`([^`]+)`|[|*]", marked, line)


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _mark_up, priority=0)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
