"""Running the unfinished cells of a study, and keeping each one that is finished."""

from collections import defaultdict
from contextlib import closing

import numpy as np

from predint_py._files import PathLike
from predint_py._typing import Floats, Progress
from predint_py.errors import PredintWarning, warn
from predint_py.messages import Listed, Message, message_of, sentences
from predint_py.simulation import executors
from predint_py.simulation.block import Block
from predint_py.simulation.methods import Method
from predint_py.simulation.result import Simulation, summarise
from predint_py.simulation.software import Software, Versions, differences, installed
from predint_py.simulation.truths import Truth

_BLOCK_HISTORIES = 50


def run(
    study: Simulation,
    truths: dict[str, Truth],
    methods: list[Method],
    workers: int | None,
    scheduler: str | None,
    store: PathLike | None,
    progress: Progress | None,
) -> None:
    """Fill in the results of the study's unfinished cells, and save the study to `store` after each."""
    histories = study._settings["histories"]
    runs = [range(histories)[start : start + _BLOCK_HISTORIES] for start in range(0, histories, _BLOCK_HISTORIES)]
    to_do = [place for place, results in enumerate(study._results) if results is None]
    cells = [study._cells[place] for place in to_do]
    blocks = [Block(cell, truths, methods, study.seed, run) for cell in cells for run in runs]
    total = histories * len(study._cells)
    done = total - histories * len(to_do)
    here = installed(blocks[0].models)
    if not done:
        study._software = Software(here)
    heard = [] if scheduler else [here]
    if not scheduler:
        _warn_of_other_software(study, here)
    if store is not None:
        study.save(store)  # so that a path that cannot be written fails before the work
    parts: dict[int, dict[int, tuple[Floats, Versions]]] = defaultdict(dict)
    results = executors.on_cluster(blocks, scheduler) if scheduler else executors.on_cores(blocks, workers)
    try:
        with closing(results):
            for number, measures, versions in results:
                if versions not in heard:
                    heard.append(versions)
                    _warn_of_other_software(study, versions)
                place = to_do[number // len(runs)]
                parts[place][number] = measures, versions
                if len(parts[place]) == len(runs):
                    _finish(study, place, [part for _, part in sorted(parts.pop(place).items())], store)
                done += len(measures)
                if progress:
                    progress(done, total)
    except executors.RunError as error:
        raise executors.RunError(sentences([message_of(error), _kept(study, store)])) from error.__cause__


def _finish(study: Simulation, place: int, parts: list[tuple[Floats, Versions]], store: PathLike | None) -> None:
    study._results[place] = summarise(study._settings["methods"], np.concatenate([measures for measures, _ in parts]))
    for _, versions in parts:
        study._software.record(versions, place)
    if store is not None:
        study.save(store)


def _warn_of_other_software(study: Simulation, versions: Versions) -> None:
    mixed = dict.fromkeys(text for known in study._software.all() for text in differences(known, versions))
    if mixed:
        text = (
            "This study mixes versions: {versions}. Its seed may draw other histories under each, so no one "
            "installation may repeat it exactly. The study records both."
        )
        warn(PredintWarning(Message("mixed-versions", text, versions=Listed(list(mixed), separator="; ", last="; "))))


def _kept(study: Simulation, store: PathLike | None) -> Message:
    """Say what is left of a study that failed."""
    if store is None:
        return Message(
            "nothing-kept", "Name a file with {option.store} to keep finished cells, and to resume from them."
        )
    text = "{finished:,} of {cells:,} cells are finished and kept in {store}. Repeat the call to resume."
    finished = sum(results is not None for results in study._results)
    return Message("cells-kept", text, finished=finished, cells=len(study._cells), store=str(store))
