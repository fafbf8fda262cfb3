"""The brain's targets at a short delay, and people whom the detector was not trained on."""

from tests.support.shared import scorer, shared
from tests.support.signals import correct


def only(tmp_path, benchmark, *groups):
    for group in groups:
        (tmp_path / group).symlink_to(shared(f"{benchmark}/{group}"))
    return tmp_path


def over_target(score, figures):
    return {name: figures[name] for name in score.misses(figures) if name in figures}


def test_real_seizures_and_patterns_survive_and_little_is_invented_at_50_ms(tmp_path):
    def method(samples, rate, labels):
        return correct(samples, rate, labels, delay_ms=50).samples, 0

    score = scorer("head")
    figures = score.score(only(tmp_path, "head", "brain", "wild"), method)
    assert len(figures) == 12
    assert over_target(score, figures) == {}


def test_on_unseen_people_seizures_survive_and_a_headbands_blinks_fall(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", True)  # It imports the other scorer.
    score, folder = scorer("unseen"), only(tmp_path, "unseen", "seizure", "headband")
    figures = score.score(folder, lambda *given: correct(*given).samples)
    held = {"seizure lost_pct", "headband blinks_db", "headband response_gain_db"}
    assert held.isdisjoint(score.misses(figures))
