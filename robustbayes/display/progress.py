"""A progress bar, on standard error or in a notebook's cell."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

Advance = Callable[[float], None]


@contextmanager
def progress_bar(title: str, show: bool | None) -> Iterator[Advance]:
    """Yields a function that takes the share done. By default, shown where someone is watching."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    in_notebook = hasattr(shell, "kernel")
    if not (in_notebook or sys.stderr.isatty() if show is None else show):
        yield lambda share: None
    elif in_notebook:
        yield from _in_notebook(title)
    else:
        console = Console(stderr=True)
        with Progress(console=console, transient=console.is_terminal, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=1)
            yield lambda share: bar.update(task, completed=share)


def _in_notebook(title: str) -> Iterator[Advance]:
    from IPython.display import HTML, display  # no dependency: only a notebook has it

    handle, last = display(HTML(f"{title} <progress></progress>"), display_id=True), 0.0

    def advance(share: float) -> None:
        nonlocal last
        if time.monotonic() > last + 0.2:
            last = time.monotonic()
            handle.update(HTML(f'{title} <progress value="{share:.3f}"></progress> {share:.0%}'))

    try:
        yield advance
    finally:
        handle.update(HTML(""))
