"""start.py's installer, on wheels that need no index."""

import runpy
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

START = runpy.run_path(str(Path(__file__).parents[1] / "start.py"))
install_into = START["install_into"]
UV, BROKEN_UV = shutil.which("uv"), shutil.which("false")
pytestmark = pytest.mark.slow


def wheel(folder, version):
    path, info = folder / f"probe-{version}-py3-none-any.whl", f"probe-{version}.dist-info"
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("probe.py", f"VERSION = {version}")
        file.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: probe\nVersion: {version}")
        file.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        file.writestr(f"{info}/RECORD", "".join(f"{name},,\n" for name in file.namelist()))
    return "--no-index", str(path)


def installed(home):
    """The probe's version, and the tool that installed it."""
    code = "import probe, importlib.metadata as m; "
    code += "print(probe.VERSION, m.distribution('probe').read_text('INSTALLER'))"
    return subprocess.check_output([home / START["INTERPRETER"], "-Bc", code], text=True).split()


@pytest.mark.slow
def test_uv_and_pip_take_turns_in_one_environment(tmp_path, monkeypatch):
    home = tmp_path / "venv"
    for version, uv in enumerate([UV, None, UV, BROKEN_UV], start=1):
        monkeypatch.setattr(shutil, "which", lambda _, uv=uv: uv)
        install_into(home, *wheel(tmp_path, version))
        assert installed(home) == [str(version), "uv" if uv and uv == UV else "pip"]
    with pytest.raises(SystemExit, match="The installation failed"):
        install_into(home, "--no-index", str(tmp_path / "absent.whl"))
