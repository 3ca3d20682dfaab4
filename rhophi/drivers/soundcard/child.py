"""The child process: all that touches PortAudio. Its first line of input is the request."""

import json
import os
import queue
import signal
import sys
import threading
from dataclasses import asdict
from types import ModuleType
from typing import IO, Any

from rhophi.core.clock import elapsed_s
from rhophi.core.errors import DeviceError, RhophiError
from rhophi.drivers.soundcard.choice import SoundCard, choose_device
from rhophi.drivers.soundcard.messages import Message, send

_BLOCK_S = 0.1  # each block wakes five threads, which costs battery
_LATENCY_S = 0.2
_QUEUE_S = 10.0


def _load_portaudio(host_api: str | None) -> ModuleType:
    # Only on request: loading every ASIO driver of a computer can crash, or disturb other programs.
    if "asio" in (host_api or "").casefold():
        os.environ["SD_ENABLE_ASIO"] = "1"
    try:
        import sounddevice
    except OSError as error:
        raise RhophiError(
            "the PortAudio library is missing; install it (Debian, Ubuntu: sudo apt install libportaudio2)"
        ) from error
    module: ModuleType = sounddevice
    return module


def _devices(audio: ModuleType) -> list[SoundCard]:
    return [
        SoundCard(
            each["index"],
            each["name"],
            audio.query_hostapis(each["hostapi"])["name"],
            each["max_input_channels"],
            each["max_output_channels"],
            each["default_samplerate"],
        )
        for each in audio.query_devices()
    ]


def _open(audio: ModuleType, request: Message, direction: str, **options: Any) -> tuple[Any, SoundCard]:
    candidates = [each for each in _devices(audio) if getattr(each, direction)]
    device = choose_device(candidates, request["device"], request["host_api"])
    count, rate_hz = request["channels"], request["sample_rate_hz"]
    if count > getattr(device, direction):
        raise RhophiError(
            f"{count} {direction} are needed, but {device} has only {getattr(device, direction)}; "
            "correct the channels or choose another device"
        )
    stream_type = audio.RawInputStream if direction == "inputs" else audio.RawOutputStream
    extra = _without_resampling(audio, device.host_api)
    try:
        stream = stream_type(
            rate_hz, device=device.index, channels=count, dtype="float32", extra_settings=extra, **options
        )
        stream.start()
    except audio.PortAudioError as error:
        raise DeviceError(
            f"{device} will not run {count} {direction} at {rate_hz:g} Hz ({error}); "
            "check sample_rate_hz, and close other programs that use it"
        ) from error
    return stream, device


def _without_resampling(audio: ModuleType, host_api: str) -> Any:
    """Left alone, Windows and macOS keep the card at its own rate, and resample without saying so."""
    if "WASAPI" in host_api:
        return audio.WasapiSettings(exclusive=True)
    if host_api == "Core Audio":
        return audio.CoreAudioSettings(change_device_parameters=True, fail_if_conversion_required=True)
    return None


def _opened(stream: Any, device: SoundCard) -> Message:
    """ALSA gives the nearest rate that the card has, if that is within 1 % of the request."""
    return {"device": str(device), "host_api": device.host_api, "sample_rate_hz": stream.samplerate}


def _capture(audio: ModuleType, request: Message, pipe: IO[bytes]) -> None:
    pending: queue.Queue[tuple[Message, bytes]] = queue.Queue(round(_QUEUE_S / _BLOCK_S))
    frames_captured = 0

    def on_samples(samples: Any, frames: int, _time: object, status: Any) -> None:
        nonlocal frames_captured
        note = {"first_frame": frames_captured, "elapsed_s": elapsed_s(), "overflow": status.input_overflow}
        frames_captured += frames
        if not pending.full():  # the parent sees a drop as a jump in first_frame
            pending.put((note, bytes(samples)))

    block_length = round(_BLOCK_S * request["sample_rate_hz"])
    stream, device = _open(
        audio, request, "inputs", blocksize=block_length, latency=_LATENCY_S, callback=on_samples
    )
    send(pipe, _opened(stream, device))
    while True:
        send(pipe, *pending.get())


def _play(audio: ModuleType, request: Message, pipe: IO[bytes]) -> None:
    stream, device = _open(audio, request, "outputs", latency=1.0)
    send(pipe, _opened(stream, device))
    while samples := sys.stdin.buffer.read(4096 * 4 * request["channels"]):
        stream.write(samples)
    stream.stop()


def _exit_with_parent() -> None:
    sys.stdin.buffer.read()
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    # Audio libraries print to standard output, which would corrupt the messages.
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    request = json.loads(sys.stdin.buffer.readline())
    if request["job"] == "capture":
        threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        audio = _load_portaudio(request["host_api"])
        if request["job"] == "list":
            send(pipe, {"devices": [asdict(each) for each in _devices(audio)]})
        elif request["job"] == "play":
            _play(audio, request, pipe)
        else:
            _capture(audio, request, pipe)
    except RhophiError as error:
        send(pipe, {"error": str(error), "may_pass": isinstance(error, DeviceError)})
    except BrokenPipeError:
        pass
    os._exit(0)  # PortAudio's own clean-up can hang


if __name__ == "__main__":
    main()
