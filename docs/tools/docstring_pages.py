"""The reference's pages, which list every public name for mkdocstrings."""

import inspect
import json

import robustbayes as rb

TITLES = {
    "studies": "Studies",
    "analyses": "Analyses",
    "knowledge": "What is known",
    "results": "Results",
    "classical": "rb.classical",
    "elicit": "rb.elicit",
    "simulate": "rb.simulate",
    "data": "Data and errors",
}
PAGE_OF_FOLDER = {
    "designs": "studies",
    "formulas": "studies",
    "analysis": "analyses",
    "data": "data",
    "errors": "data",
}
RESULTS = {
    "rb.Result": rb.Result,
    "rb.Posterior": rb.Posterior,
    "rb.Comparison": rb.Comparison,
    "rb.Section": rb.Section,
}
PREFACE = "The examples assume `import robustbayes as rb` and `import numpy as np`."


def public(module, prefix):
    """The functions and classes that a module exports, by the names that a user types."""
    found = {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    return {name: inspect.unwrap(member) for name, member in found.items() if callable(member)}


def pages():
    listed = {page: {} for page in TITLES}
    for name, member in public(rb, "rb").items():
        if name not in RESULTS:
            listed[PAGE_OF_FOLDER.get(member.__module__.split(".")[1], "knowledge")][name] = member
    listed["results"] = RESULTS
    listed["data"] |= public(rb.datasets, "rb.datasets")
    for page in ("classical", "elicit", "simulate"):
        listed[page] = public(getattr(rb, page), f"rb.{page}")
    return {
        f"api/{page}.md": "\n\n".join(
            [f"# {TITLES[page]}", PREFACE, *(_entry(*named) for named in members.items())]
        )
        for page, members in listed.items()
    }


def _entry(name, member):
    shown = _members(member)
    options = {"heading": name, "toc_label": name, "members": shown, "inherited_members": shown}
    if name in RESULTS:
        options["merge_init_into_class"] = False  # users do not construct these
    return f"::: {member.__module__}.{member.__qualname__}\n    options: {json.dumps(options)}"


def _members(owner):
    """A result shows all that is its own. Another class shows the methods that have examples."""
    names = [name for name in dir(owner) if inspect.isclass(owner) and not name.startswith("_")]
    if owner is rb.Result:
        return names
    if owner in RESULTS.values():
        return [n for n in names if getattr(owner, n) is not getattr(rb.Result, n, None)]
    methods = [name for name in names if inspect.isroutine(getattr(owner, name))]
    return [name for name in methods if ">>>" in (getattr(owner, name).__doc__ or "")]
