"""The package works away from the checkout, from a wheel and from a git URL."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.reference import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_when_installed(source, tmp_path):
    def pip(*arguments):
        subprocess.run(
            [sys.executable, "-m", "pip", *map(str, arguments), "--no-deps", "--quiet"], check=True
        )

    if source == "wheel":
        pip("wheel", ROOT, "--wheel-dir", tmp_path)
        (package,) = tmp_path.glob("*.whl")
    elif shutil.which("git") and (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    pip("install", package, "--target", tmp_path / "site")
    code = "import robustbayes.cli as c; print(c.__file__); c.main()"
    # Sampling is slow, so the second source is only asked for what needs the package's own files.
    quick = "bounds bundled:esoph --formula case~alc80 --exposure alc80 --tau 0.01"
    command, findings = quick.split(), ["Heavy drinking raises"]
    if source == "wheel":
        command, findings = ["demo"], ["Bayesian: Heavy drinking", "every classical check agrees"]
    printed = subprocess.check_output(
        [sys.executable, "-c", code, *command, "--report", "report.html"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    assert printed.startswith(str(tmp_path / "site"))
    for part in findings:
        assert part in printed
    assert (tmp_path / "site" / "robustbayes" / "py.typed").exists()
