"""MkDocs hooks: the pages that are not in docs/, links to them, and formulas.

The Markdown links as it would in the repository. Here those links are turned to the site's pages.
"""

import html
import posixpath
import re
import sys
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File
from pymdownx.slugs import slugify

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT))

from docs.tools import docstring_pages, notebook_pages  # noqa: E402

NOTEBOOKS = sorted(ROOT.glob("examples/*.ipynb"))
MODELS = sorted(ROOT.glob("models/*.py"))
MARKDOWN = ["README.md", "CONTRIBUTING.md", "robustbayes/data/bundled/NOTICE.md"]
SCRIPTS = [*MODELS, ROOT / "examples" / "papers.py"]


def _name(path):
    return path.relative_to(ROOT).as_posix()


def _page_of(name):
    """The site's page for a file or folder of the repository."""
    folders = {"examples": NOTEBOOKS, "models": MODELS}
    if name in folders:
        return _page_of(_name(folders[name][0]))
    if name == "README.md":
        return "index.md"
    return re.sub(r"\.(ipynb|py)$", ".md", name.removeprefix("docs/"))


SOURCES = {_page_of(name): name for name in [*MARKDOWN, *map(_name, NOTEBOOKS + SCRIPTS)]}


def on_config(config):
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")  # anchors as on GitHub
    listed = {"Notebooks": [*NOTEBOOKS, SCRIPTS[-1]], "PyMC models": MODELS}
    for section in config.nav:
        for title in section.keys() & listed.keys():
            section[title] = [_page_of(_name(path)) for path in listed[title]]


def on_files(files, config):
    pages = docstring_pages.pages()
    for page, name in SOURCES.items():
        path = ROOT / name
        if path.suffix == ".ipynb":
            pages[page] = notebook_pages.as_markdown(path)
        elif path.suffix == ".py":
            pages[page] = f"# {path.name}\n\n```python\n{path.read_text('utf-8')}```\n"
        else:
            pages[page] = path.read_text("utf-8")
    for page, text in pages.items():
        files.append(File.generated(config, page, content=text))


def on_page_markdown(markdown, page, **_):
    here = page.file.src_uri
    folder = posixpath.dirname(SOURCES.get(here, f"docs/{here}"))

    def relinked(link):
        target = _page_of(posixpath.normpath(posixpath.join(folder, link[1])))
        return "](" + posixpath.relpath(target, posixpath.dirname(here) or ".")

    parts = re.split(r"(^```.*?^```)", markdown, flags=re.S | re.M)
    parts[::2] = [re.sub(r"\]\(([\w./-]+)(?=[#)])", relinked, prose) for prose in parts[::2]]
    return "".join(parts)


def on_page_content(content, **_):
    """Typeset formulas as MathML, which browsers show with no script and no network."""

    def typeset(formula):
        tag, latex = formula[1], html.unescape(formula[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        return f'<{tag} class="formula">{mathml}</{tag}>'

    pattern = r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>'
    return re.sub(pattern, typeset, content, flags=re.S)
