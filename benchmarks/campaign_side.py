"""One side of the campaign: a draw's folder through the public API of whichever rhophi is on the path.

As a program it reads one JSON request to a line, and answers each with one line.
"""

import json
import logging
import sys
import time

import rhophi

PRINCIPAL = ("zxy", "zyx", "zs")


def process(site, recording, table):
    """The principal readings, or why there are none."""
    logging.disable(logging.CRITICAL)
    outcome, started_s = {"readings": [], "refusal": None}, time.process_time()
    try:
        rows = rhophi.process_file(site, recording, table=table)
    except rhophi.RhophiError as error:
        outcome["refusal"] = str(error)
    else:
        outcome["readings"] = [_reading(row) for row in rows if row.get("element", "zs") in PRINCIPAL]
    finally:
        logging.disable(logging.NOTSET)
    return outcome | {"cpu_s": time.process_time() - started_s}


def _reading(row):
    names = ("re", "im", "std") if "element" in row else ("mutual_re_ohm", "mutual_im_ohm", "mutual_std_ohm")
    return {
        "frequency_hz": row["frequency_hz"],
        "label": row["label"],
        "element": row.get("element", "v/i"),
        "flags": row["flags"],
        **{key: row[name] for key, name in zip(("re", "im", "std"), names, strict=True)},
    }


if __name__ == "__main__":
    print(json.dumps(rhophi.__file__), flush=True)
    for line in sys.stdin:
        print(json.dumps(process(*json.loads(line))), flush=True)
