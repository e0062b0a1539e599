"""Set up a virtual environment in .venv, then run the demo or the tests. Needs only Python 3.11 or later.

python tasks.py demo
python tasks.py test [pytest options]
"""

import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
TASKS = {"demo": (".", ["survindex", "demo", "--out", "demo"]), "test": (".[test]", ["pytest"])}


def run(*arguments: str) -> None:
    if status := subprocess.call([str(PYTHON), "-m", *arguments], cwd=ROOT):
        sys.exit(status)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script runs before anything checks the version
        sys.exit("survindex needs Python 3.11 or later.")
    if not arguments or arguments[0] not in TASKS:
        sys.exit(__doc__)
    requirement, command = TASKS[arguments[0]]
    if not any(PYTHON.parent.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=sys.platform != "win32")
    print("Installing survindex in .venv. The first time takes a minute or two.", flush=True)
    run("pip", "install", "--quiet", "--disable-pip-version-check", "--editable", requirement)
    run(*command, *arguments[1:])


if __name__ == "__main__":
    main(sys.argv[1:])
