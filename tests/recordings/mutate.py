# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads damaged copies of files under a cap on memory: mutate.py SEED COPIES FILE...

With no copies, the files themselves must be refused. It prints each fault that it finds.
"""

import random
import re
import resource
import sys
import time
import warnings
from pathlib import Path

from gnuradio.loam.recordings.reading import open_capture

SPARE_MEMORY = 2**28
MOST_SECONDS = 3  # of CPU time, where a file of this size takes milliseconds
EXTREMES = [bytes(4), b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\x7f\xff\xff\xfe"]
SCRAPS = [*(bytes([c]) for c in b'\n\0,;\t "#[]{}-.e'), b"999999999", b"nan", b"\xe2\x88\x9e"]


def damage(data, draw):
    data = bytearray(data)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(min(len(data), draw.choice([64, 400, len(data)])) or 1)
        kind = draw.randrange(5)
        if kind == 0:
            data[at & ~3 : (at & ~3) + 4] = draw.choice(EXTREMES)
        elif kind == 1:
            data[at : at + 1] = draw.randbytes(1)
        elif kind == 2:
            data[at:at] = draw.choice(SCRAPS)
        elif kind == 3:
            del data[at : at + draw.choice([1, 8, len(data)])]
        elif number := re.compile(rb"\d+").search(data, at):
            data[number.start() : number.end()] = draw.choice([b"0", b"-1", b"4000000000"])
    return bytes(data)


def fault(path, must_refuse):
    start = time.process_time()
    try:
        recording = open_capture(path, "all", sample_rate=1)
        length = sum(map(len, recording.chunks()))
        if must_refuse or length != recording.length or length > path.stat().st_size:
            return f"gave {length} samples of {recording.length}"
    except ValueError as error:
        if isinstance(error.__cause__, MemoryError) or path.name.split(".")[0] not in str(error):
            return repr(error)
    return "took too long" if time.process_time() - start > MOST_SECONDS else None


def main(seed, copies, *names):
    import h5py, nptdms, openpyxl, RigolWFM  # noqa: E401, F401, I001

    warnings.simplefilter("ignore")
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_MEMORY,) * 2)
    for path in map(Path, names):
        sound = path.read_bytes()
        if not int(copies) and (found := fault(path, must_refuse=True)):
            print(path.name, found)
        for copy in range(int(copies)):
            path.write_bytes(damage(sound, random.Random(f"{seed} {copy} {path.name}")))
            if found := fault(path, must_refuse=False):
                print(path.name, f"copy {copy}", found, flush=True)
        path.write_bytes(sound)


if __name__ == "__main__":
    main(*sys.argv[1:])
