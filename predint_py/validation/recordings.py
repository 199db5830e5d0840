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
    """The versions on R's side, and each case with R's answer."""
    content = json.loads(PATH.read_text())
    return content["versions"], [(Case(**entry["case"]), entry["answer"]) for entry in content["cases"]]


def record() -> None:
    from predint_py.validation.cases import all_cases

    r_session.require(*R_PACKAGES)
    entries = [{"case": asdict(case), "answer": r_session.r_answer(case)[0]} for case in all_cases()]
    lines = ",\n".join(json.dumps(entry, separators=(",", ":")) for entry in entries)
    write_atomically(PATH, f'{{"versions":{json.dumps(r_session.versions(*R_PACKAGES))},"cases":[\n{lines}\n]}}\n')
    print(f"Recorded {len(entries)} cases in {PATH.name}")


if __name__ == "__main__":
    try:
        record()
    except PredintError as error:
        sys.exit(str(error))
