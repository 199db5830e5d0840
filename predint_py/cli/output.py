"""Results go to standard output; warnings, errors and progress to standard error."""

import json
import math
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from predint_py.cli.options import Format

_QUIET_SECONDS = 1.5
_LOG_SECONDS = 15
_KEYWORD = re.compile(r"\b(missing|totals|decimal|simultaneous|model|method|k|by|count_as)=('[^']*'|[\d.]*\d)")
_NAME = re.compile(r"(?<!')\b(new_offset|new_size|offset_range|true_model|all_sheets|count_as)\b(?!')")


def say(message: str) -> None:
    """Print a message, with the arguments that it names spelled as flags."""
    message = _NAME.sub(
        lambda found: _flag(found[1]), _KEYWORD.sub(lambda each: f"{_flag(each[1])} {each[2]}", message)
    )
    tell(message)


def tell(message: str) -> None:
    """Print a message as it is."""
    print(_printable(message), file=sys.stderr)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def show(table: Any, format: Format, *, brief: Any = None, title: str | None = None) -> None:
    """Print a frame. For people, `brief` takes its place."""
    if format is Format.table:
        print(_printable("\n".join(filter(None, [title, _as_text(table if brief is None else brief)]))))
    elif format is Format.csv:
        plain = table.astype(object).map(_for_spreadsheet, na_action="ignore").rename(columns=_for_spreadsheet)
        sys.stdout.write(plain.to_csv(index=False, lineterminator="\n"))
    else:
        print(json.dumps(_records(table), indent=1, default=str))


def _as_text(table: Any) -> str:
    shown = table.copy()
    for place, dtype in enumerate(table.dtypes):
        column = table.iloc[:, place].astype(object)
        cells = ["-" if absent else _cell(value) for value, absent in zip(column, column.isna(), strict=True)]
        if dtype.kind == "O" and max(map(len, cells), default=0) > 20:  # prose reads better from the left
            width = max(map(len, cells))
            cells = [cell.ljust(width) for cell in cells]
            shown = shown.rename(columns={table.columns[place]: str(table.columns[place]).ljust(width)})
        shown.isetitem(place, cells)
    return "\n".join(line.rstrip() for line in shown.to_string(index=False).splitlines())


def _cell(value: Any) -> str:
    return format(value, ".6g" if abs(value) < 1e5 else ".1f") if isinstance(value, float) else str(value)


def _records(table: Any) -> list[dict[str, Any]]:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [{name: None if value in (math.inf, -math.inf) else value for name, value in row.items()} for row in rows]


def _for_spreadsheet(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str):
        return "'" + value if re.match(r"\s*(?:[=@]|[+-].)|[\t\r]", value, re.S) else value
    return "" if value in (math.inf, -math.inf) else value


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """Show progress once the work has taken a while: a bar on a terminal, and otherwise a line now and then."""
    due = time.monotonic() + _QUIET_SECONDS
    bars: list[Any] = []
    with ExitStack() as stack:

        def advance(done: int, total: int) -> None:
            nonlocal due
            if bars:
                bars[0].update(bars[0].task_ids[0], completed=done)
            elif time.monotonic() < due or done == total:
                return
            elif sys.stderr.isatty():
                from rich.console import Console
                from rich.progress import Progress

                bars.append(stack.enter_context(Progress(console=Console(stderr=True), transient=True)))
                bars[0].add_task(what, total=total, completed=done)
            else:
                print(f"{what}: {done:,} of {total:,}", file=sys.stderr, flush=True)
                due = time.monotonic() + _LOG_SECONDS

        yield advance
