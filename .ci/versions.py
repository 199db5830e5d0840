"""Prints the versions of Python and of our main libraries, and names whatever keeps NumPy from its newest release."""

import json
import platform
import subprocess
import sys
from importlib import metadata

from packaging.requirements import Requirement


def newest_numpy() -> str:
    """Return the version that pip would install if nothing else had a say."""
    options = ["--quiet", "--dry-run", "--ignore-installed", "--report", "-"]
    report = subprocess.check_output([sys.executable, "-m", "pip", "install", *options, "numpy"])
    return json.loads(report)["install"][0]["metadata"]["version"]


def holding_back(version: str) -> list[str]:
    """Return a sentence for each installed package that does not allow this version of NumPy."""
    sentences = []
    for package in metadata.distributions():
        for requirement in map(Requirement, package.requires or []):
            applies = requirement.marker is None or requirement.marker.evaluate({"extra": ""})
            if requirement.name == "numpy" and applies and version not in requirement.specifier:
                sentences.append(f"{package.name} holds NumPy back from {version}: it needs {requirement}.")
    return sentences


if __name__ == "__main__":
    print("Python", platform.python_version())
    for name in ("numpy", "numba", "scipy", "pandas", "matplotlib"):
        print(name, metadata.version(name))
    newest = newest_numpy()
    if newest == metadata.version("numpy"):
        print("That is the newest NumPy, so numba does not hold it back.")
    else:
        print("\n".join(holding_back(newest)) or f"NumPy {newest} exists, but pip did not choose it.")
