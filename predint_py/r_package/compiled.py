"""R's stream, compiled once when the R package is installed, and kept inside that package."""

import secrets
import shutil
from pathlib import Path


def why_not_writable(folder: Path) -> str:
    """Return why no file can be made in a folder, or nothing if one can.

    It tries once. On Windows `os.access` ignores a folder's permissions, and `tempfile` retries almost without end.
    """
    trial = folder / f".{secrets.token_hex(6)}.tmp"
    try:
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        return error.strerror or str(error)
    return ""


def use_cache(folder: str, scratch: str) -> None:
    """Have numba look in `folder`. It reads only where it can write, so a read-only one is copied into `scratch`."""
    import numba

    if any(why_not_writable(part) for part in [Path(folder), *filter(Path.is_dir, Path(folder).iterdir())]):
        for source in filter(Path.is_file, Path(folder).rglob("*")):
            copy = Path(scratch, source.relative_to(folder))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
        folder = scratch
    numba.config.CACHE_DIR = folder


def compile_stream(folder: str) -> None:
    """Make every kind of draw that the R package asks for. Numba's cache is chosen at import, so run this first."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    use_cache(folder, folder)
    import predint_py as pi

    stream = pi.RStream(1)
    pi.boot_predint(pi.qp_pi([1, 1], [1, 1], lambda_=5, phi=2), 2, rng=stream)
    pi.rbbinom(2, 10, 0.5, 0.1, rng=stream)
    fit = pi.lmer("y ~ (1|run)", {"y": [1, 3, 6, 8], "run": [1, 1, 2, 2]})
    pi.lmer_pi_unstruc(fit, m=2, nboot=2, tolerance=1, rng=stream)
