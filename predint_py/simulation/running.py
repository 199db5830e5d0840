"""Running the unfinished cells of a study, and keeping each one that is finished."""

from collections import defaultdict
from contextlib import closing

import numpy as np

from predint_py._files import PathLike
from predint_py._typing import Progress
from predint_py.errors import PredintWarning, warn
from predint_py.messages import Listed, Message, message_of, sentences
from predint_py.simulation import executors
from predint_py.simulation.block import Block
from predint_py.simulation.executors import BlockResult
from predint_py.simulation.methods import SimulatedMethod
from predint_py.simulation.result import Simulation, summarise
from predint_py.simulation.software import Software, Versions, differences
from predint_py.simulation.truths import Truth

#: A worker is given so many histories at a time. The results do not depend on it.
_BLOCK_HISTORIES = 50


def run(
    study: Simulation,
    truths: dict[str, Truth],
    methods: list[SimulatedMethod],
    workers: int | None,
    scheduler: str | None,
    store: PathLike | None,
    progress: Progress | None,
) -> None:
    """Fill in the results of the study's unfinished cells, and save the study to `store` after each.

    Each cell is cut into blocks, which come back in any order. A cell is finished once all of its blocks are back.

    There is a warning if the software differs from that which ran earlier cells. If the workers fail, the `RunError`
    also says which cells are kept.
    """
    histories = study._settings["histories"]
    ranges = _ranges_of_histories(histories)
    unfinished = [place for place, results in enumerate(study._results) if results is None]
    blocks = []
    cell_of_block = []
    for place in unfinished:
        for numbers in ranges:
            blocks.append(Block(study._cells[place], truths, methods, study.seed, numbers))
            cell_of_block.append(place)
    total = histories * len(study._cells)
    done = total - histories * len(unfinished)

    local_versions = blocks[0].versions()  # All blocks have the same models and methods.
    if done == 0:  # No cell is finished, so the study counts as begun by this software.
        study._software = Software(local_versions)
    compared_versions = []
    if not scheduler:  # The versions of a cluster are known only once its results come.
        compared_versions.append(local_versions)
        _warn_of_other_software(study, local_versions)
    if store is not None:
        study.save(store)  # If the path cannot be written, the user learns so before the long run.

    if scheduler:
        results = executors.on_cluster(blocks, scheduler)
    else:
        results = executors.on_cores(blocks, workers)
    results_by_cell: dict[int, list[BlockResult]] = defaultdict(list)
    try:
        with closing(results):
            for result in results:
                if result.versions not in compared_versions:
                    compared_versions.append(result.versions)
                    _warn_of_other_software(study, result.versions)
                place = cell_of_block[result.number]
                results_by_cell[place].append(result)
                if len(results_by_cell[place]) == len(ranges):
                    _finish_cell(study, place, results_by_cell.pop(place), store)
                done += len(result.measures)
                if progress:
                    progress(done, total)
    except executors.RunError as error:
        raise executors.RunError(sentences([message_of(error), _what_is_kept(study, store)])) from error.__cause__


def _ranges_of_histories(histories: int) -> list[range]:
    """Return the numbers of the histories in each block of a cell."""
    ranges = []
    for start in range(0, histories, _BLOCK_HISTORIES):
        ranges.append(range(start, min(start + _BLOCK_HISTORIES, histories)))
    return ranges


def _finish_cell(study: Simulation, place: int, results: list[BlockResult], store: PathLike | None) -> None:
    """Summarise the blocks of the cell at `place`, note the software that ran them, and save the study.

    The blocks are first put in order, so that sums do not depend on which worker finished first.
    """
    in_order = sorted(results, key=lambda result: result.number)
    measures = np.concatenate([result.measures for result in in_order])
    study._results[place] = summarise(study._settings["methods"], measures)
    for result in in_order:
        study._software.record(result.versions, place)
    if store is not None:
        study.save(store)


def _warn_of_other_software(study: Simulation, versions: Versions) -> None:
    """Warn if these versions differ from any that have worked on the study."""
    mixed: list[str] = []
    for known in study._software.all():
        for difference in differences(known, versions):
            if difference not in mixed:
                mixed.append(difference)
    if mixed:
        text = (
            "This study mixes versions: {versions}. Its seed may draw other histories under each, so no one "
            "installation may repeat it exactly. The study records both."
        )
        warn(PredintWarning(Message("mixed-versions", text, versions=Listed(mixed, separator="; ", last="; "))))


def _what_is_kept(study: Simulation, store: PathLike | None) -> Message:
    """Say what is left of a study that failed."""
    if store is None:
        return Message(
            "nothing-kept", "Name a file with {option.store} to keep finished cells, and to resume from them."
        )
    text = "{finished:,} of {cells:,} cells are finished and kept in {store}. Repeat the call to resume."
    finished = len(study._results) - study._results.count(None)
    return Message("cells-kept", text, finished=finished, cells=len(study._cells), store=str(store))
