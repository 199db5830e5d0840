"""R's recorded answers to our cases. ``python -m predint_py.validation.recordings [NAME ...]`` records them anew."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from predint_py._files import write_atomically
from predint_py.errors import PredintError
from predint_py.validation import r_session
from predint_py.validation.case import Case
from predint_py.validation.reference import Recorded, Reference


def load(reference: Reference) -> tuple[dict[str, str], list[Recorded]]:
    """Return the versions on R's side, and each case with R's answer."""
    content = json.loads(_path(reference).read_text("utf-8"))
    recorded = [Recorded(Case(**entry["case"]), entry["answer"], entry.get("repaired")) for entry in content["cases"]]
    return content["versions"], recorded


def record(reference: Reference) -> None:
    """Run all cases in R, and write its answers with one case on each line, so that a change is easy to see."""
    versions = json.dumps(r_session.versions(*reference.packages))
    lines = []
    for case in reference.cases():
        _, answer, repaired = reference.record(case)
        entry = {"case": asdict(case), "answer": answer}
        if repaired is not None:
            entry["repaired"] = repaired
        lines.append(json.dumps(entry, separators=(",", ":"), allow_nan=False))
    write_atomically(_path(reference), '{"versions":' + versions + ',"cases":[\n' + ",\n".join(lines) + "\n]}\n")
    print(f"Recorded {len(lines)} cases for {reference.name}")


def _path(reference: Reference) -> Path:
    return Path(__file__).with_name(reference.name) / "recordings.json"


def _main(names: list[str]) -> None:
    """Record the references with these names, or without any, all of them."""
    from predint_py.validation.references import REFERENCES

    by_name = {reference.name: reference for reference in REFERENCES}
    if not set(names) <= set(by_name):
        sys.exit(f"The references are: {', '.join(by_name)}")
    try:
        for name in names or by_name:
            record(by_name[name])
    except PredintError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main(sys.argv[1:])
