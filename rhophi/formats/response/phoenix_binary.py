"""Phoenix's own calibration files, a coil's .scal and a receiver's .rxcal, as the JSON that EMpower exports.

Phoenix publishes no layout. This one was found by comparing such files with EMpower's exports.
"""

import json
import struct
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError

_KINDS = {5: "sensor calibration", 6: "receiver calibration"}
# Kind, the receiver's serial number, the coil's, and the number of channels.
_FILE_HEADER = struct.Struct("<B7x8s43x10s185xH")
_CHANNEL_HEADER = struct.Struct("<30x2s39xB")  # its tag, and its number of tables
_TABLE_HEADER = struct.Struct("<11xB")  # its number of rows
_ROW = np.dtype([("frequency_hz", "<f4"), ("value", "<c8"), ("unused", "V20")])

# A receiver's stored phases lead EMpower's by this time, in every channel and table.
_RECEIVER_LEAD_S = 35.2 / 24000
_LARGEST_STEP_DEG = 60.0  # between a receiver's rows; 31 was seen, and a wrong lead gives any angle


def is_phoenix_binary(content: bytes) -> bool:
    """Bytes 2 and 3 hold the header's length."""
    return content[2:4] == struct.pack("<H", _FILE_HEADER.size) and content[0] in _KINDS


def phoenix_as_json(content: bytes, origin: str) -> str:
    try:
        with np.errstate(all="ignore"):
            return json.dumps(_document(content), allow_nan=False)
    except (struct.error, ValueError) as error:
        raise RhophiError(
            f"{origin} is a Phoenix calibration that is cut short, damaged or of an unknown version; "
            "copy it again, or export it as JSON from EMpower"
        ) from error


def _document(content: bytes) -> dict[str, Any]:
    kind, receiver, coil, channel_count = _FILE_HEADER.unpack_from(content)
    is_receiver = _KINDS[kind].startswith("receiver")
    offset, channels = _FILE_HEADER.size, []
    for _ in range(channel_count):
        tag, table_count = _CHANNEL_HEADER.unpack_from(content, offset)
        offset += _CHANNEL_HEADER.size
        tables = []
        for _ in range(table_count):
            (row_count,) = _TABLE_HEADER.unpack_from(content, offset)
            rows = np.frombuffer(content, _ROW, row_count, offset + _TABLE_HEADER.size)
            offset += _TABLE_HEADER.size + rows.nbytes
            tables.append(_table(np.sort(rows[["frequency_hz", "value"]]), is_receiver))
        channels.append({"tag": _text(tag), "chan_data": tables})
    if offset != len(content):
        raise ValueError("the tables do not fill the file")
    serials = {"inst_serial": _text(receiver)} | ({} if is_receiver else {"sensor_serial": _text(coil)})
    return {"file_type": _KINDS[kind], **serials, "cal_data": channels}


def _table(rows: np.ndarray[Any, Any], is_receiver: bool) -> dict[str, list[float]]:
    frequency_hz, values = rows["frequency_hz"].astype(float), rows["value"].astype(complex)
    if is_receiver:
        values *= np.exp(-2j * np.pi * frequency_hz * _RECEIVER_LEAD_S)
        if np.any(np.abs(np.angle(values / np.append(1, values[:-1]), deg=True)) > _LARGEST_STEP_DEG):
            raise ValueError("the phases are not a low-pass filter's")
    columns = {"freq_Hz": frequency_hz, "magnitude": np.abs(values), "phs_deg": np.angle(values, deg=True)}
    return {key: [float(f"{number:.7g}") for number in column] for key, column in columns.items()}


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("ascii").strip()
