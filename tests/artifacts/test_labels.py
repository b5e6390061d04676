import numpy as np
import pytest

from sfpca_neuro.artifacts.labels import Verdict, known_labels, picked_by_label, verdict_on
from sfpca_neuro.artifacts.traits import Traits

SPIKE = Traits(
    guide="",
    significant=True,
    prominence=6.0,
    active=0.1,
    eyes=-8.0,
    heart=-8.0,
    sensor=-8.0,
    vertical=True,
    fast_share=0.1,
    centre=8.0,
    upper=16.0,
    bandwidth=0.7,
    one_sided=1.0,
    periodic=0.0,
    pulse=0.0,
    in_eog=np.nan,
    in_ecg=np.nan,
)
BLINK = SPIKE._replace(eyes=6.0, centre=2.0, upper=4.0, prominence=12.0)
TRAIN = SPIKE._replace(periodic=0.9, pulse=0.9)
ALPHA = SPIKE._replace(centre=10.0, upper=11.0, bandwidth=0.1)
CASES = {
    "spike": (SPIKE, "events"),
    "noise": (SPIKE._replace(significant=False, prominence=2.0), "ongoing"),
    "waxing alpha": (ALPHA._replace(active=0.6), "ongoing"),
    "rare alpha bursts": (ALPHA, "events"),
    "muscle": (SPIKE._replace(fast_share=0.9, centre=35.0), "muscle"),
    "narrow gamma": (ALPHA._replace(fast_share=1.0, centre=40.0), "events"),
    "pop": (SPIKE._replace(sensor=5.0), "bad channel"),
    "blink": (BLINK, "blink"),
    "glance": (BLINK._replace(vertical=False), "eye movement"),
    "up and down": (BLINK._replace(one_sided=0.1), "eye movement"),
    "muscle by the eyes": (BLINK._replace(fast_share=0.9, centre=35.0), "muscle"),
    "no positions, in the EOG": (BLINK._replace(eyes=np.nan, in_eog=0.95), "blink"),
    "no positions, not in the EOG": (BLINK._replace(eyes=np.nan, in_eog=0.0), "events"),
    "distant and steady": (TRAIN._replace(heart=3.0), "heartbeat"),
    "distant and irregular": (TRAIN._replace(heart=3.0, periodic=0.1), "heartbeat"),
    "discharges": (TRAIN, "events"),
    "in the ECG": (TRAIN._replace(in_ecg=0.9), "heartbeat"),
    "not in the ECG": (TRAIN._replace(heart=3.0, in_ecg=0.0), "events"),
    "from examples": (BLINK._replace(guide="examples/my/spike"), "my/spike"),
}


@pytest.mark.parametrize("case", CASES)
def test_clear_traits_get_their_label_without_doubt(case):
    traits, label = CASES[case]
    assert verdict_on(traits) == Verdict(label)


@pytest.mark.parametrize(
    "change", [{"periodic": 0.9, "eyes": 1.0}, {"prominence": 1.0}, {"guide": "eyes", "eyes": -3.0}]
)
def test_a_doubtful_blink_is_kept_and_named(change):
    assert verdict_on(BLINK._replace(**change)) == Verdict("events", may_be="blink")


def test_a_label_goes_before_a_finders_name():
    marks = {"eog": [0, 1], "eog/0/Fp1": [0, 1], "blink": [0], "ecg": [2], "spike": [3]}
    assert known_labels(marks, 5) == ["blink", "eye", "heartbeat", "spike", ""]


def test_picks_mix_numbers_and_labels():
    assert picked_by_label(["blink", 1, "muscle"], ["blink", "events", "x", "blink"]) == [0, 1, 3]
