"""Install uclab as a user would, in a new environment outside the checkout, and try it.

python scripts/check_release.py wheel    from a wheel built here
python scripts/check_release.py git      from this repository's last commit, by a git URL
"""

import json
import os
import runpy
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
install_into = runpy.run_path(str(ROOT / "start.py"))["install_into"]


def requirement(kind: str, scratch: Path) -> str:
    if kind == "git":
        return f"git+{ROOT.as_uri()}"
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", scratch, ROOT],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    return str(next(scratch.glob("*.whl")))


def check_solve(tools: Path) -> None:
    result = json.loads(
        subprocess.check_output([tools / "uclab", "solve", "kazarlis100", "--json"])
    )
    assert result["status"] == "optimal" and abs(result["cost"] / 5_597_770.34 - 1) <= 1e-4, result


def check_lab(tools: Path) -> None:
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    server = subprocess.Popen([tools / "uclab", "lab", "course", *options, "--log-level=ERROR"])
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        url = f"http://127.0.0.1:{port}/api/contents"
        assert status_once_up(direct, url) == 403, "JupyterLab must ask for its token"
        token = json.loads(next(Path("runtime").glob("jpserver-*.json")).read_text())["token"]
        listed = json.load(direct.open(f"{url}?token={token}"))["content"]
        lessons = {entry["name"] for entry in listed if entry["type"] == "notebook"}
        assert lessons == {path.name for path in ROOT.glob("notebooks/*.ipynb")}, listed
    finally:
        server.terminate()
        server.wait(30)
    for notebook in ("00_tour.ipynb", "09_your_system.ipynb"):  # these use the packaged files
        subprocess.run([tools / "jupyter-execute", f"course/{notebook}"], check=True)


def status_once_up(opener: urllib.request.OpenerDirector, url: str) -> int:
    for _ in range(120):
        try:
            return opener.open(url, timeout=30).status
        except urllib.error.HTTPError as error:
            return error.code
        except OSError:
            time.sleep(0.5)
    raise TimeoutError("JupyterLab did not start")


def main(kind: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        tools = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")
        os.environ["PATH"] = f"{tools}{os.pathsep}{os.environ['PATH']}"
        for folder in ("runtime", "config", "data"):
            os.environ[f"JUPYTER_{folder.upper()}_DIR"] = str(scratch / folder)
        os.chdir(scratch)
        try:
            install_into(scratch / "venv", requirement(kind, scratch))
            check_solve(tools)
            check_lab(tools)
        finally:
            os.chdir(ROOT)
    print(f"Installed from {kind}: the solver and the course work.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    main(sys.argv[1])
