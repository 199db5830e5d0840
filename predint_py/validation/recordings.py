"""R's recorded answers to our cases. ``python -m predint_py.validation.recordings`` records them anew."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from predint_py._files import write_atomically
from predint_py.errors import PredintError
from predint_py.validation import r_session
from predint_py.validation.case import Answer, Case

PATH = Path(__file__).with_name("recordings.json")
R_PACKAGES = ("predint", "MASS", "lme4")


def load() -> tuple[dict[str, str], list[tuple[Case, Answer]]]:
    """Return the versions on R's side, and each case with R's answer."""
    content = json.loads(PATH.read_text())
    recorded = [(Case(**entry["case"]), entry["answer"]) for entry in content["cases"]]
    return content["versions"], recorded


def record() -> None:
    """Run all cases in R, and write its answers with one case on each line, so that a change is easy to see."""
    from predint_py.validation.cases import all_cases

    r_session.require(*R_PACKAGES)
    lines = []
    for case in all_cases():
        answer, _ = r_session.r_answer(case)
        lines.append(json.dumps({"case": asdict(case), "answer": answer}, separators=(",", ":")))
    versions = json.dumps(r_session.versions(*R_PACKAGES))
    write_atomically(PATH, '{"versions":' + versions + ',"cases":[\n' + ",\n".join(lines) + "\n]}\n")
    print(f"Recorded {len(lines)} cases in {PATH.name}")


if __name__ == "__main__":
    try:
        record()
    except PredintError as error:
        sys.exit(str(error))
