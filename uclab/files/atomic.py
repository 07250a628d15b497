"""Write a file whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from uclab.errors import InputError


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8. A failure raises InputError and leaves the old file whole."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(path).expanduser().resolve()
    draft = target.parent / f".uclab-{uuid4().hex}.tmp"  # a rename is atomic only within a disk
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            if not os.access(target, os.W_OK):
                raise InputError(f"{path}: cannot write it, because it is read-only")
            with suppress(OSError):  # some disks keep no permissions
                shutil.copymode(target, draft)
        os.replace(draft, target)
    except FileNotFoundError as error:
        raise InputError(f"{path}: cannot write it, because its folder does not exist") from error
    except OSError as error:
        hint = "; is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot write it ({error.strerror or error}){hint}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
