"""Getting what was written onto the medium, so that a power cut cannot take it back."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

# How a file system says that it has no such thing as synchronising a folder, as some network shares do.
_NOT_OFFERED = (errno.EINVAL, errno.ENOTSUP, errno.EBADF)


def sync_file(file: IO[Any]) -> None:
    """Flushes a file that is open for writing, and waits until its bytes are on the medium."""
    file.flush()
    _sync(file.fileno())


def sync_folder(path: Path) -> None:
    """Without this a new or renamed file can vanish in a power cut, however well it was synchronised."""
    if sys.platform == "win32":
        return  # os.open cannot open a folder there
    descriptor = os.open(path, os.O_RDONLY)
    try:
        _sync(descriptor)
    except OSError as error:
        if error.errno not in _NOT_OFFERED:
            raise
    finally:
        os.close(descriptor)


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # Apple's fsync(2) only hands the bytes to the drive, which may keep them in its cache.
        # Not every file system offers the stronger call, and then fsync is the best there is.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)
