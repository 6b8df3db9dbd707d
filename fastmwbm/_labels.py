"""Pickles of format 1 name this path."""

from ._api.labelled import LabelledMatching as LabelledMatching
