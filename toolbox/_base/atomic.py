"""Writing a file so that it is either whole or as it was, and by one run at a time."""

from __future__ import annotations

import errno
import os
import re
import secrets
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import BinaryIO, TypeAlias

from .warning import warn

PathLike: TypeAlias = str | os.PathLike[str]

# Writing to a device's name, or to a name with a colon, would succeed there and leave no such file.
_WINDOWS_FORBIDS = re.compile(r'[<>:"|?*]|^(CON|PRN|AUX|NUL|COM[1-9]|LPT[1-9]) *(\.|$)', re.IGNORECASE)
_REMEDIES = {
    errno.EACCES: "close the programs that have it open, or lift its write protection",
    errno.ENOSPC: "free some space",
    errno.ENOENT: "keep the whole path under 260 characters, which is the limit on Windows",
}


def check_output(path: PathLike, suffixes: Collection[str] = ()) -> Path:
    """Refuse a path that cannot be written, before any work is spent on its contents."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is a {type(path).__name__}. Pass the file's name first, then what to save.")
    path = Path(path).expanduser()
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it.")
    if suffixes and path.suffix.lower() not in suffixes:
        raise ValueError(f"{path} names no format that can be written. End it in {' or '.join(suffixes)}.")
    if sys.platform == "win32" and _WINDOWS_FORBIDS.search(PureWindowsPath(path).name):
        raise ValueError(f"Windows does not allow {path.name} as the name of a file. Choose another.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"The folder {path.parent} cannot be written to. Choose another.")
    return path


def _rename(source: Path, target: Path) -> None:
    """Windows denies this while a reader has the target open, so try for a few seconds."""
    for pause in (0.01, 0.03, 0.1, 0.3, 0.6, 1, 1):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a temporary file that takes the place of ``path`` once it is complete."""
    target = check_output(path).resolve()
    temporary = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        _rename(temporary, target)
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "check the disk")
        remedy = f"Nothing there has changed: {remedy}, or choose another path"
        raise OSError(error.errno, f"{path} could not be written ({error.strerror}). {remedy}") from error
    finally:
        with suppress(OSError):
            temporary.chmod(0o600)  # Windows deletes no file that is write-protected
        temporary.unlink(missing_ok=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs from writing ``path``. The system frees the lock when its process ends, in any way."""
    import filelock

    target = path.resolve()
    marker = target.with_name(f".{target.name[-200:]}.lock")
    # A soft lock is the mere existence of a file, which a killed run would leave behind.
    lock = filelock.FileLock(marker, timeout=0, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ValueError(
            f"Another run is writing {path}. Wait until it ends, or choose another path. If none is, delete "
            f"its lock, {marker}."
        ) from None
    except (OSError, NotImplementedError) as error:
        warn(f"{path} cannot be locked ({error}). Take care that no other run writes to it.")
    try:
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):  # Windows deletes no open file, but there filelock does so on release
                marker.unlink()
            lock.release()
