"""Fuzz `read_table` with atheris: any bytes must give a table or an InputError, in bounded time and memory.

    python fuzz/run.py [--minutes 5] [--folder FOLDER] [KIND ...]

Each kind of file is fuzzed for so many minutes of CPU time. The inputs that fail are kept in FOLDER/KIND/finds, and
`samples.as_file` turns one into its file. A run that is started again goes on from the inputs that it has.
"""

import argparse
import faulthandler
import hashlib
import io
import os
import resource
import subprocess
import sys
import time
import traceback
import warnings
from pathlib import Path

import samples

MOST_SECONDS, MOST_MEGABYTES = 10, 2000  # for one input


def fuzz(folder: Path, seconds: float) -> None:
    """Run in this process until the time is used, or the reader brings the process down."""
    import atheris

    with atheris.instrument_imports(include=["predint_py.tables.formats", "predint_py.tables.layout"]):
        import predint_py.tables.formats.r_files
        import predint_py.tables.formats.workbooks.opening
        import predint_py.tables.reading

    warnings.simplefilter("ignore")
    warnings.simplefilter("error", RuntimeWarning)
    seen, start = set(), time.process_time()

    def keep(data: bytes, cause: str, details: str) -> None:
        if cause not in seen:
            seen.add(cause)
            name = hashlib.sha256(cause.encode()).hexdigest()[:10]
            (folder / "finds" / name).write_bytes(data)
            print(f"FIND {name}: {cause}\n{details}", file=sys.stderr, flush=True)

    def try_one(data: bytes) -> None:
        before = time.process_time()
        try:
            predint_py.read_table(
                io.BytesIO(samples.as_file(data)), **samples.OPTIONS[len(data) % len(samples.OPTIONS)]
            )
        except predint_py.InputError:
            pass
        except Exception as error:
            ours = [frame for frame in traceback.extract_tb(error.__traceback__) if "predint_py" in frame.filename]
            keep(data, f"{type(error).__name__} in {ours[-1].name if ours else ''}", traceback.format_exc())
        if time.process_time() - before > MOST_SECONDS:
            keep(data, f"slow, {len(data)} bytes", "")
        if time.process_time() - start > seconds:
            os._exit(0)

    faulthandler.enable()
    flags = [f"-artifact_prefix={folder / 'finds'}/", f"-rss_limit_mb={MOST_MEGABYTES}", "-timeout=600"]
    atheris.Setup([sys.argv[0], str(folder / "corpus"), *flags, "-len_control=20"], try_one)
    atheris.Fuzz()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", metavar="KIND", default=samples.KINDS, help=", ".join(samples.KINDS))
    parser.add_argument("--minutes", type=float, default=5)
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"))
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        fuzz(options.folder, 60 * options.minutes)

    failed = False
    for kind in options.kinds:
        folder = options.folder / kind
        for name in ("corpus", "finds"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        for number, sample in enumerate(samples.of_kind(kind)):
            (folder / "corpus" / f"sample-{number}").write_bytes(sample)
        start = _minutes_of_children()
        with (folder / "log").open("ab") as log:
            while (left := options.minutes - (_minutes_of_children() - start)) > 0:
                command = [sys.executable, __file__, "--child", "--minutes", str(left), "--folder", str(folder)]
                subprocess.run(command, stderr=log, check=False)
        finds = len(list((folder / "finds").iterdir()))
        print(f"{kind}: {_minutes_of_children() - start:.1f} CPU-minutes, {finds} finds; see {folder}", flush=True)
        failed |= finds > 0
    return int(failed)


def _minutes_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (usage.ru_utime + usage.ru_stime) / 60


if __name__ == "__main__":
    sys.exit(main())
