"""What a sweep measures: fields, stopping, intervals and users' detectors."""

import math
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

import mcnotebook as mc

LINK = mc.Link()
sweep = partial(mc.sweep, max_bits=5000, progress=False)


def silent(hits, link):
    return np.zeros(round(hits.duration / link.symbol_time))


FIELDS = {
    "n_tx": [50, 200],
    "symbol_time": [0.2, 0.4],
    "background": [0, 30],
    "prior": [0.5, 0.1],
    "distance": [10, 14],
    "radius": [4, 6],
    "diffusion": [60, 150],
    "memory": [1, None],
    "cut_tail": [True, False],
    "order": [0, 10],
    "bins": [1, 100],
    "floor": [1e-12, 2],
    "max_states": [2, 256],
    "direction_error": [0, 90],
    "assumed_direction": [(0, 0, 1), (1, 0, 0)],
    "assumed_distance": [12.5, 15],
    "assumed_n_tx": [100, 200],
    "assumed_cut_tail": [False, True],
}


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.first_cases(6)
def test_each_field_matters(field):
    table = sweep(
        LINK, {field: FIELDS[field]}, "legendre_viterbi", max_bits=60_000 if field == "max_states" else 20_000
    )
    assert (
        list(table)
        == f"{field} detector bits errors ber ber_low ber_high p_false_alarm p_miss seconds stopped_by".split()
    )
    assert abs(table.errors[0] - table.errors[1]) > 0.05 * table.errors.min()
    assert len(mc.plot_ber(table, ax=Figure().subplots()).lines[0].get_xdata()) == 2


@pytest.mark.parametrize(
    "field, values, fixed",
    [
        ("ridge", [1e-6, 1e3], {"library": "fitted", "released": 10**5}),
        ("released", [10**6, 3000], {"library": "fitted"}),
        ("library", ["exact", "fitted"], {"released": 3000}),
        ("step", [1e-4, 1e-2], {"simulator": "brownian"}),
        ("bridge", [True, False], {"simulator": mc.Brownian(1e-2)}),
        ("simulator", ["exact", "brownian"], {"step": 1e-2}),
    ],
)
def test_simulators_and_libraries(field, values, fixed):
    better, worse = sweep(LINK, {field: values}, "legendre_viterbi", **fixed).itertuples()
    assert better.ber_high < worse.ber_low


def test_a_library_of_ones_own():
    given, made = (sweep(LINK, **how).errors for how in ({"library": mc.exact_library(LINK, order=2)}, {"order": 2}))
    assert given.equals(made)


def test_all_forms_of_detector_see_the_same_hits():
    class Wrapped:
        def __init__(self, link, library):
            self.detect = mc.LegendreLRT(link, library).detect

    forms = {
        "name": "legendre",
        "ours": mc.LegendreLRT,
        "class": Wrapped,
        "object": mc.LegendreLRT(LINK),
        "partial": partial(mc.LegendreLRT, tau=0),
        "function": lambda library, hits, link: list(mc.LegendreLRT(link, library).detect(hits).bits),
    }
    table = sweep(LINK, detectors=forms)
    assert table.detector.tolist() == list(forms) and table.errors.nunique() == 1 and table.errors[0] > 0


def test_stopping():
    table = sweep(LINK, {"n_tx": [25, 2000]}, "legendre_viterbi", max_bits=12_345, max_errors=50)
    assert table.stopped_by.tolist() == ["max_errors", "max_bits"] and table.bits.tolist() == [10_000, 12_345]
    assert (table.errors[1], table.ber_low[1]) == (0, 0) and 3 / 12_345 < table.ber_high[1] < 12 / 12_345


@pytest.mark.parametrize("detector, n_tx, bits", [("count_viterbi", 30, 1000), ("legendre_viterbi", 30, 200)])
@pytest.mark.thorough
def test_intervals_cover(detector, n_tx, bits):
    """The truth comes from one long stream. True coverage of 95% falls below 90% of 200 runs once in a thousand."""
    link, sent = mc.Link(n_tx=n_tx, symbol_time=0.5), np.random.default_rng(0).integers(0, 2, 10**6)
    kind = mc.CountViterbi if detector == "count_viterbi" else mc.LegendreViterbi
    truth = np.mean(kind(link).detect(mc.transmit(link, sent, seed=1)).bits != sent)
    runs = [sweep(link, detectors=detector, max_bits=bits, seed=seed, jobs=1).iloc[0] for seed in range(200)]
    assert np.mean([run.ber_low <= truth <= run.ber_high for run in runs]) >= 0.9
    rates = [run.ber for run in runs]  # all from the first bits of a block, where a seam would show
    assert abs(np.mean(rates) - truth) < 4 * np.std(rates) / math.sqrt(200)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"over": {"n_txx": [1]}}, "did you mean 'n_tx'.*symbol_time"),
        ({"maxbits": 10}, "unknown field 'maxbits'"),
        ({"detectors": [silent, "legendre_vit"]}, "unknown detector.*count_viterbi"),
        ({"detectors": []}, "empty"),
        ({"detectors": [silent, silent]}, "same name"),
        ({"detectors": [lambda h: h]}, "parameter 'h'"),
        ({"over": {"n_tx": 100}}, "list"),
        ({"over": {"n_tx": []}}, "list"),
        ({"over": {"distance": [12, 4]}}, "must exceed radius"),
        ({"over": {"max_states": [64, 0]}}, "max_states"),
        ({"over": {"order": [1]}, "order": 2}, "both"),
        ({"over": {"step": [1e-4]}}, "brownian"),
        ({"library": "fited"}, "did you mean 'fitted'"),
        ({"max_bits": 0}, "max_bits"),
    ],
)
def test_refused_before_any_work(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        sweep(LINK, results=tmp_path / "results.csv", **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "detector, message",
    [(lambda hits: [0, 1], "2 bits for"), (lambda hits, link: silent(hits, link) + 2, "only 0 and 1")],
)
def test_a_wrong_answer_names_its_detector(detector, message):
    with pytest.raises(ValueError, match=f"mine.*{message}"):
        sweep(LINK, detectors={"mine": detector})


@pytest.mark.thorough
def test_script_without_a_main_guard(tmp_path):
    (tmp_path / "study.py").write_text(
        "import mcnotebook as mc\n"
        "table = mc.sweep(mc.Link(), over={'n_tx': [50, 100]}, detectors=['legendre'], max_bits=20_000)\n"
        "mc.plot_ber(table).figure.savefig('ber.png')\n"
    )
    run = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0 and b"100%" in run.stderr and (tmp_path / "ber.png").exists()


@pytest.mark.parametrize(
    "link",
    [
        mc.Link(n_tx=150, background=2),
        mc.Link(mc.Channel(flow=(20, 0, -30), release_time=0.1), cut_tail=True, modulation="csk4"),
    ],
)
def test_a_detector_that_counts_sees_the_same_molecules_with_and_without_their_directions(link):
    counting, options = ["threshold", "count_viterbi", "dfe"], {"max_bits": 5000, "progress": False, "max_states": 16}
    alone, beside = (mc.sweep(link, None, counting + more, **options) for more in ([], ["legendre"]))
    assert alone.errors.all() and alone.errors.tolist() == beside.errors.tolist()[:3]
