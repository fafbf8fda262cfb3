"""Marks a test that the shipped detector fails. It fails in turn once the detector passes it."""

import pytest


def known_failure(situation):
    reason = f"{situation}: see the known failures in docs/model.md"
    return pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason)
