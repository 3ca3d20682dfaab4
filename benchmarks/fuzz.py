"""Damaged inputs through every parser and framer. Each must give a result or a RhophiError, and quickly.

python -m benchmarks.fuzz [ROUNDS [SEED [NAME...]]]      needs ../shared/data, and Linux for the limits
"""

import logging
import random
import resource
import shutil
import signal
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

from rhophi.core.errors import RhophiError
from tests.support.inputs import makers_inputs, own_inputs
from tests.support.mutations import mutate

_CPU_LIMIT_S = 2
_MEMORY_LIMIT_BYTES = 2 << 30


class TooSlow(BaseException):
    """No reader's own `except` may swallow it."""


def _give_up(*_):
    raise TooSlow


def main(rounds=2000, seed=0, *names):
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_LIMIT_BYTES, _MEMORY_LIMIT_BYTES))
    signal.signal(signal.SIGPROF, _give_up)
    folder, faults, count = Path(tempfile.mkdtemp(prefix="rhophi-fuzz-")), set(), 0
    for name, each in (own_inputs() | makers_inputs()).items():
        if names and name not in names:
            continue
        rng, path = random.Random(f"{seed}{name}"), folder / each.file_name
        path.write_bytes(each.content)
        each.read(path)
        for _ in range(int(rounds)):
            path.write_bytes(content := mutate(each.content, rng))
            count += 1
            try:
                signal.setitimer(signal.ITIMER_PROF, _CPU_LIMIT_S)
                each.read(path)
            except RhophiError:
                pass
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                frames = traceback.extract_tb(error.__traceback__)
                frame = [frames[-1], *(frame for frame in frames if "/rhophi/" in frame.filename)][-1]
                if (fault := (type(error), frame.filename, frame.lineno)) not in faults:
                    faults.add(fault)
                    (kept := folder / f"{len(faults)}-{name}").write_bytes(content)
                    print(f"{kept}: {error!r:.110} at {Path(frame.filename).name}:{frame.lineno}", flush=True)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
    if not faults:
        shutil.rmtree(folder)
    print(f"{count} inputs, {len(faults)} kinds of fault")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
