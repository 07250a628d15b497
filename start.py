"""Install uclab into a virtual environment beside this file, then open the course or test it.

    python start.py lab [FOLDER]     or any other uclab command
    python start.py test [PYTEST ARGUMENTS]

It needs only Python. UCLAB_VENV names another place for the environment.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = Path(os.environ.get("UCLAB_VENV", ROOT / ".venv"))
PYTHON = str(HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
# Files start in their given order, so that the slow browser tests are not left to the end.
PYTEST = ["pytest", "-n", "2", "--dist", "loadfile", "--no-loadscope-reorder"]
PYTEST += ["--nbval", "--nbval-current-env", "--nbval-sanitize-with", "tests/nbval_sanitize.cfg"]


def install(extras: str) -> None:
    """Install once, and again only when the requirements change."""
    stamp, wanted = HOME / f"uclab{extras}.installed", (ROOT / "pyproject.toml").read_bytes()
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"Installing into {HOME}. This takes a minute or two.", flush=True)
    venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "-e", f"{ROOT}{extras}"]):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_bytes(wanted)


def run(command: list[str], folder: Path | None = None) -> int:
    process = subprocess.Popen([PYTHON, "-m", *command], cwd=folder)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the command hears it too, and decides when to end
            continue


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["test"]:
        install("[test]")
        return run([*PYTEST, *arguments[1:]], ROOT)
    install("")
    return run(["uclab", *(arguments or ["lab"])])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
