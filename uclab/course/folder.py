"""Hand the course to a student: copy it to a folder, and open it in JupyterLab."""

import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from uclab.errors import InputError
from uclab.files import resources


def copy_course(target: Path) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks and the tables of data. Return what was copied, and what was kept."""
    files = {
        path: target / path.name for path in sorted(resources.folder("notebooks").glob("*.ipynb"))
    }
    files |= {
        path: target / "data" / path.name
        for path in sorted(resources.folder("data").iterdir())
        if path.suffix in (".csv", ".xlsx")
    }
    copied: list[Path] = []
    kept: list[Path] = []
    try:
        for source, copy in files.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            (copied if _write_if_new(copy, source.read_bytes()) else kept).append(copy)
    except OSError as error:
        raise InputError(f"{target}: cannot copy the course there ({error.strerror})") from error
    return copied, kept


def _write_if_new(path: Path, content: bytes) -> bool:
    try:
        file = path.open("xb")  # fails if the file exists, so a student's work is never replaced
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()  # or the next run would keep half a notebook
        raise
    return True


def open_lab(folder: Path, options: Sequence[str]) -> int:
    """Run JupyterLab on the tour, with its usual token, until the user stops it."""
    tour = min(resources.folder("notebooks").glob("*.ipynb")).name
    command = [sys.executable, "-m", "jupyterlab", f"--LabApp.default_url=/lab/tree/{tour}"]
    server = subprocess.Popen([*command, f"--ServerApp.root_dir={folder.resolve()}", *options])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for JupyterLab, which asks first
    signal.signal(signal.SIGTERM, lambda *_: server.terminate())
    return server.wait()
