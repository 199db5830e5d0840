"""R's stream, compiled once when the R package is installed, and kept inside that package."""

import shutil
from pathlib import Path

from predint_py._files import why_not_writable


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
