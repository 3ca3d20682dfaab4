"""Real file systems that fill up, turn read-only or lose their power. They need Linux and root."""

import errno
import os
import shutil
import struct
import subprocess
from contextlib import contextmanager, suppress

import pytest

from tests.support.outside import require_posix, require_programs

_SHUT_DOWN = 0x8004587D  # EXT4_IOC_SHUTDOWN
_WITHOUT_FLUSHING = struct.pack("I", 2)  # EXT4_GOING_FLAGS_NOLOGFLUSH


@contextmanager
def _mounted(folder, *arguments):
    require_posix("mounts")
    folder.mkdir(exist_ok=True)
    mount = ["mount", *arguments, folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("needs the right to mount a disk")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def small_disk(folder, size_bytes):
    return _mounted(folder, "-t", "tmpfs", "-o", f"size={size_bytes}", "rhophi-test")


def read_only(source, folder):
    """`source` as it looks on a locked memory card."""
    return _mounted(folder, "-o", "bind,ro", source)


def fill(path):
    """To the last byte of its disk."""
    with path.open("ab", buffering=0) as file:
        with suppress(OSError):
            os.posix_fallocate(file.fileno(), 0, max(1, shutil.disk_usage(path).free - (1 << 20)))
        for size in (1 << 16, 1 << 10):
            with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):  # noqa: PT012
                while True:
                    file.write(bytes(size))


class PoweredDisk:
    """ext4 in a file. When its power is cut, the kernel drops all that was not synchronised."""

    def __init__(self, folder, size_bytes):
        require_posix("mounts")
        require_programs("mkfs.ext4")
        self.folder, self._image = folder, folder.with_suffix(".image")
        with self._image.open("wb") as image:
            image.truncate(size_bytes)
        subprocess.run(["mkfs.ext4", "-q", "-m", "0", "-b", "4096", self._image], check=True)
        # By default ext4 commits every 5 s, and flushes a file that replaces another, which hides mistakes.
        self._arguments = ("-o", "loop,commit=600,noauto_da_alloc,noinit_itable", self._image)
        self._mount = _mounted(folder, *self._arguments)

    def __enter__(self):
        self._mount.__enter__()
        return self

    def __exit__(self, *error):
        self._mount.__exit__(*error)
        self._image.unlink()

    def cut_power(self):
        import fcntl

        descriptor = os.open(self.folder, os.O_RDONLY)
        try:
            fcntl.ioctl(descriptor, _SHUT_DOWN, _WITHOUT_FLUSHING)
        finally:
            os.close(descriptor)

    def restart(self):
        subprocess.run(["umount", self.folder], check=True)
        subprocess.run(["mount", *self._arguments, self.folder], check=True)
