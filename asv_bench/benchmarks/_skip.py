"""A benchmark skips a release that lacks its call."""

import fastmwbm


def needs(*names):
    if not all(hasattr(fastmwbm, name) for name in names):
        raise NotImplementedError  # asv's word for "skip"
