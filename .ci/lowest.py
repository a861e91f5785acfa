"""Print pip constraints that hold each direct requirement at the lowest version allowed."""

import re
import sys
import tomllib
from pathlib import Path

FLOOR = re.compile(r"(?P<name>[\w.-]+)(\[[\w,-]+\])?>=(?P<version>[\w.]+)")
TOOLS = {"test", "lint", "docs", "benchmark"}  # extras for developers, which need no floor


def constraints(pyproject: str) -> list[str]:
    project = tomllib.loads(pyproject)["project"]
    groups = {"dependencies": project["dependencies"]} | project["optional-dependencies"]
    lines = []
    for group, requirements in groups.items():
        for requirement in requirements:
            if floor := FLOOR.match(requirement):
                lines.append(f"{floor['name']}=={floor['version']}")
            elif group not in TOOLS:
                sys.exit(
                    f"Give {requirement} a lowest version in pyproject.toml, as NAME>=VERSION."
                )
    return lines


if __name__ == "__main__":
    path = Path(__file__).parent.parent / "pyproject.toml"
    print("\n".join(constraints(path.read_text(encoding="utf-8"))))
