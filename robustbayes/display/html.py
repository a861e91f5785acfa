"""A page as HTML. The templates escape everything that they are given."""

from functools import cache

import jinja2

from robustbayes.display.page import Page, visible


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("robustbayes.display"),
        autoescape=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: object) -> str:
    # Jupyter's MathJax would typeset text between two dollar signs, unless a tag parts them.
    return _environment().get_template(template).render(**values).replace("$", "<span>$</span>")


def as_html(page: Page) -> str:
    return render("page.html", page=page)
