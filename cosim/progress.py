"""A progress bar that appears only when the work is long."""

import sys
from typing import Any


def progress_bar(total: int, **options: Any) -> Any:
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() else 5.0  # a log file needs few lines
    return tqdm(total=total, delay=1.0, mininterval=interval, miniters=0, leave=False, **options)
