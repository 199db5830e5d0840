"""What a table of new results says besides its numbers: the study's name, and the comments on its rows."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from predint_py.tables.parsing.labels import labels_of
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.spelling.cells import is_missing
from predint_py.tables.vocabulary import is_comment, is_study


def annotated(data: Observations, frame: pd.DataFrame) -> Observations:
    """Return the data with the comments on each cluster, and with the study's name if all rows share one."""
    rows = owners = data.clusters.row
    if data.replicates is not None:
        rows, owners = np.r_[rows, data.replicates.row], np.r_[owners, data.replicates.cluster_row]
    comments, names = defaultdict[int, dict[str, None]](dict), []
    for name, column in frame.items():
        if is_comment(name) or is_study(name):
            labels = labels_of(column)
            texts = np.array([*("" if is_missing(text) else str(text) for text in labels.spellings), ""], dtype=object)
            texts = texts[labels.codes[rows - 1]]
            if is_comment(name):
                for owner, text in zip(owners[texts != ""].tolist(), texts[texts != ""], strict=True):
                    comments[owner][text] = None
            elif len(distinct := set(texts) - {""}) == 1:
                names.append(f"{name}: {distinct.pop()}")
    return replace(data, comments={row: "; ".join(texts) for row, texts in comments.items()}, name="; ".join(names))
