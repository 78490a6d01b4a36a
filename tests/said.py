"""Asserting what trialkit says by its code, so that a sentence can be reworded."""

from contextlib import contextmanager

import pytest

import trialkit as tk


def warns(code):
    return pytest.warns(tk.TrialkitWarning[code])


@contextmanager
def refuses(code, kind=tk.TrialkitError):
    with pytest.raises(kind) as caught:
        yield caught
    assert caught.value.code == code, caught.value


def codes(result):
    return [caution.code for caution in result.cautions]
