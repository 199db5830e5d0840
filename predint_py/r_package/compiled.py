"""R's stream, compiled once by `predint install-r` or R's `install_engine`, and kept with what they install."""

import shutil
from pathlib import Path

from predint_py._files import why_not_writable


def use_cache(folder: str, scratch: str) -> None:
    """Have numba look for compiled code in `folder`.

    Numba reads a cache only where it can also write. So a read-only folder is copied into `scratch`, which is then
    used.
    """
    import numba

    if _is_read_only(Path(folder)):
        copy_files(Path(folder), Path(scratch))
        folder = scratch
    numba.config.CACHE_DIR = folder


def _is_read_only(folder: Path) -> bool:
    """Return whether a folder, or one directly inside it, cannot be written to."""
    folders = [folder] + [path for path in folder.iterdir() if path.is_dir()]
    return any(why_not_writable(path) for path in folders)


def copy_files(source: Path, target: Path) -> None:
    """Copy all files under a folder. Unlike `shutil.copytree`, this does not keep a read-only mode."""
    for path in source.rglob("*"):
        if path.is_file():
            copy = target / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def compile_stream(folder: str) -> None:
    """Compile R's samplers into `folder`, by making every kind of draw that the R package asks for.

    Numba chooses where to keep compiled code when the samplers are imported, so this must run before anything imports
    them.
    """
    Path(folder).mkdir(parents=True, exist_ok=True)
    use_cache(folder, folder)
    import predint_py as pi

    stream = pi.RStream(1)
    pi.boot_predint(pi.qp_pi([1, 1], [1, 1], lambda_=5, phi=2), 2, rng=stream)
    stream.runif(1)
    pi.rbbinom(2, 10, 0.5, 0.1, rng=stream)
    fit = pi.lmer("y ~ (1|run)", {"y": [1, 3, 6, 8], "run": [1, 1, 2, 2]})
    pi.lmer_pi_unstruc(fit, m=2, nboot=2, tolerance=1, rng=stream)
