"""The trained receiver on synthetic traces."""

import warnings

import numpy as np
import pandas as pd
import pytest
from testbed import recording

import mcnotebook as mc
from mcnotebook.__main__ import run

PLAIN = dict(gain=1, drift=0, saturation=0, colour=0, spikes=0, lost=0, jitter=0, clutter=False, wander=0)
PLAIN |= dict(symbol_time=1.0, samples=12.3, rate=1.0, duty=0.5, rise=0.15, decay=1.0, noise=0.04, lead=9.4, sign=1)


def trained(trace, bits, traits, known=32):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = mc.train(trace, bits[:known], traits["symbol_time"], bits.size)
    return found, int(np.sum(found.decision.bits != bits)), [str(each.message) for each in caught]


@pytest.mark.first_cases(1)
@pytest.mark.parametrize(
    "trait",
    [
        dict(rate=1.029, gain=8, drift=2, saturation=0.7, sign=-1, colour=0.3, spikes=0.01, lost=0.03, jitter=0.3),
        *({name: value} for name, value in dict(rate=0.971, gain=20, drift=10, saturation=1.2, colour=1).items()),
        *({name: value} for name, value in dict(spikes=0.03, lost=0.2, samples=2.2, lead=0, wander=0.01).items()),
        dict(gain=0.05),
        dict(lead=55, clutter=True),
        dict(duty=0.02, rise=0.01, decay=0.05, samples=40),
        dict(duty=1.0, decay=6, noise=0.01),
    ],
    ids=str,
)
def test_each_trait(trait):
    trace, bits, traits = recording(1, **PLAIN | trait)
    found, errors, said = trained(trace, bits, traits)
    assert errors <= 1 and not said
    assert abs(found.symbol_time / traits["rate"] - 1) < 2e-3
    assert abs(found.start - 1000 - traits["lead"] * traits["rate"]) < 0.5


@pytest.mark.parametrize("count", [3, pytest.param(150, marks=pytest.mark.thorough)])
@pytest.mark.thorough
def test_all_traits_at_random(count):
    """Few traces are hard. A failure must come with a warning, and the LLRs must predict the errors of the others."""
    results = [trained(*recording(seed)) for seed in range(1, count + 1)]
    assert np.mean([errors == 0 for _, errors, _ in results]) > 0.85
    assert not [errors for _, errors, said in results if errors > 10 and not said]


@pytest.mark.thorough
def test_the_llrs_predict_the_errors():
    results = [trained(*recording(seed, 600, **PLAIN | {"noise": 0.3})) for seed in range(8)]
    counted, claimed = sum(errors for _, errors, _ in results), sum(found.expected_errors for found, *_ in results)
    assert counted > 50 and 1 / 1.5 < claimed / counted < 1.5


def test_a_weak_signal_gets_a_warning():
    _, errors, said = trained(*recording(2, 150, **PLAIN | {"noise": 0.45}), known=80)
    assert errors > 2 and "expected to be wrong" in said[0]


@pytest.mark.first_cases(1)
@pytest.mark.parametrize("seed", range(20))
def test_an_absent_preamble_is_refused(seed):
    trace, _, traits = recording(seed)
    noise = mc.Trace(trace.time, np.random.default_rng(seed).normal(size=len(trace)).cumsum())
    for own in trace, noise:
        with pytest.raises(ValueError, match="preamble is not in"):
            mc.train(own, np.random.default_rng(1000 + seed).integers(0, 2, 32), traits["symbol_time"])


@pytest.mark.thorough
def test_repeats_gaps_and_ends():
    trace, bits, traits = recording(3, 80, **PLAIN)
    twice = mc.Trace(np.append(trace.time, trace.time + 111), np.tile(trace.value, 2))
    _, errors, said = trained(twice, bits, traits)
    assert not errors and "more than once" in said[0]
    kept = abs(trace.time - 1065) > 5
    found = trained(mc.Trace(trace.time[kept], trace.value[kept]), bits, traits)[0]
    assert np.abs(found.decision.llr[52:57]).max() < 1 and np.array_equal(found.decision.bits[63:], bits[63:])
    with pytest.warns(UserWarning, match="ends after"):
        mc.train(trace, bits[:32], 1.0, 500)
    whole = mc.train(trace, "".join(map(str, bits[:32])), 1.0).decision.bits
    assert np.array_equal(whole[:80], bits) and whole.size > 95 and not whole[80:].any()


@pytest.mark.parametrize(
    "preamble, symbol_time, symbols, cause",
    [
        ("0110", 1, None, "needs 12 bits"),
        ("1" * 30, 1, None, "three of each"),
        ("01x0" * 8, 1, None, "only 0 and 1"),
        ("0110" * 8, 1, 20, "includes the preamble"),
        ("0110" * 8, 1000, None, "too short"),
        ("0110" * 8, 0.001, None, "longer than a symbol"),
    ],
)
def test_mistakes(preamble, symbol_time, symbols, cause):
    with pytest.raises(ValueError, match=cause):
        mc.train(recording(1, **PLAIN)[0], preamble, symbol_time, symbols)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    trace, bits, _ = recording(4, 100, **PLAIN | {"jitter": 0.3})
    rows = np.c_[trace.time * 1000, (trace.value * 1e9 - 49) * 100].round()
    np.savetxt("run.txt", rows, "%d", "\t", footer="END", comments="")
    (tmp_path / "sent.txt").write_text(sent := "".join(map(str, bits)))
    line = f"detect run.txt --time-unit ms --symbol-time 1 --preamble {sent[:30]}"
    assert run(f"{line} --trace --truth sent.txt --llr llr.csv --plot fit.png".split()) == 0
    out, said = capsys.readouterr()
    assert out.strip() == sent and "0 errors in 100 bits" in said and (tmp_path / "fit.png").stat().st_size
    assert list(pd.read_csv("llr.csv")) == ["symbol", "start", "bit", "llr", "truth"]
    for wrong, cause in (line, "--trace"), ("detect run.txt", "--trace"), (f"{line} --trace --n-tx 5", "no meaning"):
        assert run(wrong.split()) == 2 and cause in capsys.readouterr().err
