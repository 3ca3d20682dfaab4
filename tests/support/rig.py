"""A real PortAudio input without a sound card: a PulseAudio null sink, reached through ALSA."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.support.command import wait_until
from tests.support.outside import require_posix, require_programs

RATE_HZ = 192000
# Any other map scrambles the channels without a word.
_POSITIONS = ("front-left", "front-right", "rear-left", "rear-right", "front-center")
# Without a default device, PortAudio aborts.
_ALSA_DEVICES = """
pcm.rig { type pulse  device rig.monitor }
pcm.speaker { type pulse  device rig }
pcm.default { type null }
"""


class AudioRig:
    """The input is called "rig"; what is played on "speaker" arrives there."""

    def __init__(self, channels=4):
        positions = ",".join(_POSITIONS[:channels])
        self._layout = f"format=s32le rate={RATE_HZ} channels={channels} channel_map={positions}"
        require_posix("PulseAudio")
        require_programs("pulseaudio", "pactl", "pacat")
        self._folder = Path(tempfile.mkdtemp(prefix="rig"))  # short, for the socket's path
        (self._folder / "alsa.conf").write_text(_ALSA_DEVICES)
        nowhere = f"unix:path={self._folder}/none"
        self.env = os.environ | {
            "HOME": str(self._folder),
            "XDG_RUNTIME_DIR": str(self._folder),
            "PULSE_SERVER": f"unix:{self._folder}/pa.sock",
            "ALSA_CONFIG_PATH": str(self._folder / "alsa.conf"),
            "DBUS_SESSION_BUS_ADDRESS": nowhere,
            "DBUS_SYSTEM_BUS_ADDRESS": nowhere,
            "JACK_DEFAULT_SERVER": self._folder.name,
        }
        self.server = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self._folder)

    def start(self):
        options = "-n --daemonize=no --exit-idle-time=-1 --use-pid-file=no --realtime=no --high-priority=no"
        modules = [
            f"--load=module-native-protocol-unix socket={self._folder}/pa.sock auth-anonymous=1",
            f"--load=module-null-sink sink_name=rig {self._layout} norewinds=1",
        ]
        command = ["pulseaudio", *options.split(), "--disable-shm=yes", *modules]
        self.server = subprocess.Popen(command, env=self.env, stderr=subprocess.DEVNULL)
        wait_until(
            lambda: subprocess.run(["pactl", "info"], env=self.env, capture_output=True).returncode == 0
        )

    def kill(self):
        self.server.kill()
        self.server.wait()

    def play(self, int32_frames, repeats=1):
        """Starts playing, and returns the player's process."""
        path = self._folder / "signal.raw"
        with path.open("wb") as file:
            for _ in range(repeats):
                int32_frames.astype("<i4").tofile(file)
        layout = [f"--{setting.replace('_', '-')}" for setting in self._layout.split()]
        return subprocess.Popen(
            ["pacat", "-d", "rig", "--raw", *layout, "--latency-msec=2000", path], env=self.env
        )
