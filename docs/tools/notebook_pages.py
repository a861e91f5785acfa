"""A notebook as a page, from its stored outputs. Nothing is run."""

import json
import re

WIDGET = "application/vnd.jupyter.widget-view+json"


def as_markdown(path):
    blocks = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        blocks.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        blocks += map(_output, cell.get("outputs", []))
    blocks.append(f"This page is the notebook `examples/{path.name}`.")
    return "\n\n".join(filter(None, blocks))


def _output(output):
    forms = output.get("data") or {"text/plain": output["text"]}
    text = "".join(forms["text/plain"]).rstrip()
    if WIDGET in forms:
        return "*In a running notebook, the widget appears here.*"
    if "image/png" in forms:
        picture = "".join(forms["image/png"]).replace("\n", "")
        return f'<p><img alt="The plot drawn above" src="data:image/png;base64,{picture}"></p>'
    if not text:  # a finished progress bar
        return ""
    if "text/html" in forms:
        markup = re.sub(r"\n\s*\n", "\n", "".join(forms["text/html"]))
        return f'<div class="output">{markup}</div>'
    return f"```text\n{text}\n```"
