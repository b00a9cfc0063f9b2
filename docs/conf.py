"""Sphinx's settings for the manual's site: `python dev.py docs`.

The pages are plain Markdown that reads the same on GitHub. The README is the front page, and its
table of pages is the site's contents. Formulas become MathML, so the site needs no network.
"""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

README = Path(__file__).parents[1] / "README.md"

project = html_title = "quadvar-xl"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
highlight_language = "none"
suppress_warnings = ["misc.highlighting_failure"]
html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_use_index = False


def front_page(app, name, source):
    if name != "index":
        return
    text = README.read_text(encoding="utf-8").replace("](docs/", "](")
    for part, pages in re.findall(r"^\| (.+?) \| (\[.+) \|$", text, re.MULTILINE):
        links = re.findall(r"\[(.+?)\]\((.+?)\.md\)", pages)
        entries = "".join(f"{title[0].upper()}{title[1:]} <{page}>\n" for title, page in links)
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{entries}```\n"
    source[0] = text


def mathml(node, display):
    """The converter leaves a command that it does not know on the page, as it was typed."""
    found = convert(node.astext().replace(r"\arg ", r"\mathrm{arg}\,"), display=display)
    if unknown := re.search(r"\\[a-zA-Z]+", found):
        raise ValueError(f"{unknown[0]} cannot be shown, in the formula {node.astext()}")
    return found


def inline_formula(writer, node):
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def displayed_formula(writer, node):
    writer.body.append(f'<div class="formula">{mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", front_page)
    app.add_html_math_renderer("mathml", (inline_formula, None), (displayed_formula, None))
