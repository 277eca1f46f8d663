"""A progress bar for long runs, in a terminal or a notebook and nowhere else."""

from __future__ import annotations

import sys
import time
import warnings
from typing import Any

_DELAY_SECONDS = 0.5
_FORMAT = "{desc}{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


def _is_watched() -> bool:
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    return in_terminal or "ipykernel" in sys.modules


class Progress:
    """`wanted` None shows the bar to a watcher, once the run has lasted half a second."""

    def __init__(self, wanted: bool | None) -> None:
        self.wanted = wanted
        self.due = time.perf_counter() + (0 if wanted else _DELAY_SECONDS)
        self.bar: Any = None

    def update(self, done: float) -> None:
        done = min(max(done, 0.0), 1.0)
        if self.bar is not None:
            self.bar.update(max(done - self.bar.n, 0.0))
        elif self.wanted is not False and time.perf_counter() >= self.due:
            self.wanted = self.wanted or _is_watched()
            if self.wanted:
                with warnings.catch_warnings():
                    # Without ipywidgets, tqdm warns and draws its text bar, which serves as well.
                    warnings.simplefilter("ignore")
                    from tqdm.auto import tqdm

                self.bar = tqdm(total=1.0, initial=done, leave=False, bar_format=_FORMAT)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
