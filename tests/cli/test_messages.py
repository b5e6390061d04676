import pytest

from sfpca_neuro.cli.messages import in_option_words, report

OPTIONS = {"--montage", "--spatial-smoothness", "--overwrite", "--decim", "--start", "--stop"}


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Pass montage= or spatial_smoothness=0.", "Pass --montage or --spatial-smoothness 0."),
        ("montage='a-1' is unknown", "--montage a-1 is unknown"),
        ("Pass overwrite=True (--overwrite) now", "Pass --overwrite now"),
        ("Use `decim`, or `start`/`stop`.", "Use --decim, or --start and --stop."),
        ("decim must be 1 or more", "--decim must be 1 or more"),
        ("spatial_smoothness cannot be -1", "--spatial-smoothness cannot be -1"),
    ],
)
def test_arguments_become_options(message, expected):
    assert in_option_words(message, OPTIONS) == expected


@pytest.mark.parametrize(
    "message",
    [
        "The montage has no start.",
        "Pass tol=1e-3.",
        "Cannot read /data/decim=2/x.fif or spatial_smoothness.fif.",
        "Cannot read /data/start/stop/x.fif.",
    ],
)
def test_english_paths_and_other_arguments_stay(message):
    assert in_option_words(message, OPTIONS) == message


def test_a_report_is_one_harmless_line_that_names_the_file_once(capsys):
    report("error", "two\nlines \x1b[2J", OPTIONS, about="a.fif")
    report("warning", "a.fif is short", OPTIONS, about="a.fif")
    assert capsys.readouterr().err.splitlines() == [
        r"sfpca-neuro: error: a.fif: two lines \x1b[2J",
        "sfpca-neuro: warning: a.fif is short",
    ]
