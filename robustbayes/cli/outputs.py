"""Write a result's files, and give the text to print."""

from collections.abc import Callable
from pathlib import Path

from robustbayes.analysis.results import Comparison, Result
from robustbayes.analysis.section_results import Section
from robustbayes.cli.options import Output
from robustbayes.data.output import check_output, check_report, check_saved
from robustbayes.display.page import visible
from robustbayes.errors import RobustBayesError, one_of

Answer = Result | Comparison | Section
_EXPORTS = {
    ".csv": "to_csv",
    ".md": "to_markdown",
    ".tex": "to_latex",
    ".docx": "to_docx",
    ".xlsx": "to_excel",
}


def deliver(output: Output, work: Callable[[], Answer]) -> str:
    """Check the paths before the work, which may be long; then write the files.

    The data must have been read by now, so that no output is let replace its file.
    """
    files = _planned_files(output)
    result = work()
    for typed, path, method in files:
        getattr(result, method)(path)
        print(f"Wrote {visible(typed)}")
    return result.to_json().rstrip() if output.json else str(result)


def _planned_files(output: Output) -> list[tuple[str, Path, str]]:
    """Each file as it was typed, its checked path, and the result's method that writes it."""
    files = []
    if output.report:
        files.append((output.report, check_report(output.report), "report"))
    if output.save:
        files.append((output.save, check_saved(output.save), "save"))
    if output.table:
        path = check_output(output.table)
        ending = one_of("The ending of --table", path.suffix.lower(), _EXPORTS)
        files.append((output.table, path, _EXPORTS[ending]))
    if len({path for _, path, _ in files}) < len(files):
        raise RobustBayesError("Two outputs have the same path. Give each its own.")
    return files
