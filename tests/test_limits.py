"""What would take days, or more memory than there is, is refused at once. `docs/limits.md` states the limits."""

import numpy as np
import pytest

import mcnotebook as mc
from mcnotebook import Brownian, Channel, Link, Passive, SampledLink
from mcnotebook.__main__ import run

BITS = np.random.default_rng(0).integers(0, 2, 400)
LINK = Link(n_tx=300)
HITS = mc.transmit(LINK, BITS, seed=1)
PULSE = mc.Response([0, 1, 3], [0, 1, 0])
BRIEF = Link(n_tx=10**12, symbol_time=1e-3, memory=1, cut_tail=True)  # hardly a molecule lands in time
STRAY_TIMES = np.append(np.arange(399), 1e13)


def nothing_lands(count, rng):
    return np.empty(0), np.empty((0, 3))


@pytest.mark.parametrize(
    "link, options, cause",
    [
        (Link(n_tx=10**12), {}, "memory.*lower n_tx"),
        (Link(n_tx=10**12, modulation="csk4"), {}, "memory.*lower n_tx"),
        (Link(n_tx=10**30), {}, "n_tx is 1e.30"),
        (Link(background=1e15), {}, "memory.*background"),
        (Link(background=1), {"times": STRAY_TIMES}, "5e.13 symbol times"),
        (Link(), {"times": STRAY_TIMES, "steady": True}, "5e.13 symbol times"),
        (Link(symbol_time=1e-9), {"steady": True}, "earlier symbols"),
        (BRIEF, {}, "would follow"),
        (BRIEF, {"simulator": Brownian()}, "would follow"),
        (BRIEF, {"simulator": nothing_lands}, "would follow"),
        (Link(Channel(absorption=0.1), 10**6), {"simulator": Brownian(1e-10)}, "steps on the surface"),
        (SampledLink(Passive(), 10**12), {}, "n_tx is 1e.12"),
        (SampledLink(Passive(), 10**8, interval=1e-4), {}, "steps.*sample less often"),
        (SampledLink(Passive(), background=1e30), {}, "a reading could reach"),
        (SampledLink(Passive(), interval=1e-12), {}, "samples.*memory"),
        (SampledLink(Passive(), memory=10**10), {"steady": True}, "earlier symbols"),
        (SampledLink(PULSE, 1e30), {}, "a reading could reach"),
        (SampledLink(PULSE, 1e308, sigma=1), {}, "a reading could reach"),
    ],
)
def test_an_absurd_simulation_is_refused(link, options, cause):
    with pytest.raises(ValueError, match=cause):
        mc.transmit(link, BITS, **options)


@pytest.mark.parametrize("simulator", [mc.Exact(), Brownian()])
@pytest.mark.parametrize("count, cause", [(10**15, "would follow"), (10**400, "whole number")], ids=range(2))
def test_an_absurd_release_is_refused(simulator, count, cause):
    with pytest.raises(ValueError, match=cause):
        mc.release(Channel(), count, 1e-3, simulator=simulator)


def test_a_huge_release_passes_where_no_molecule_is_followed():
    link = SampledLink(Passive(), 10**12, sigma=1, poisson=False)
    assert len(mc.transmit(link, BITS, seed=1)) == 5 * BITS.size


TOOLS = {
    "threshold": lambda hits: mc.Threshold(LINK).detect(hits, check=False),
    "viterbi": lambda hits: mc.LegendreViterbi(LINK).detect(hits),
    "stream": lambda hits: mc.LegendreViterbi(LINK).stream().feed(hits),
    "check": lambda hits: mc.check(hits, LINK),
    "estimate": mc.estimate,
    "find_preamble": lambda hits: mc.find_preamble(hits, LINK, BITS[:32]),
    "track": lambda hits: mc.track(hits, LINK),
    "locate": lambda hits: mc.locate(hits, LINK),
    "features": lambda hits: mc.features(hits, LINK, bins=1, order=0),
}


def with_stamps(stamps, delay=0):
    time = np.append(HITS.time + delay, stamps)
    return mc.Hits(time, np.vstack([HITS.direction, HITS.direction[: len(stamps)]]), time.max())


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize(
    "stamps, delay, named", [([1e6], 0, "1000000 s"), ([3e5, 9e5], 0, "300000 s"), ([0], 1e6, "0 s")]
)
def test_a_stray_time_stamp_is_named(tool, stamps, delay, named):
    with pytest.raises(ValueError, match=f"the time stamp {named} .* stray"):
        TOOLS[tool](with_stamps(stamps, delay))


@pytest.mark.parametrize("tool", ["viterbi", "check", "estimate", "find_preamble", "track", "locate"])
def test_unix_times_are_refused(tool):
    with pytest.raises(ValueError, match="8.5e.09 symbols.*count from its start"):
        TOOLS[tool](with_stamps([], 1.7e9))


def test_a_long_pause_between_messages_is_not_stray():
    pause = 2_000_000
    hits = with_stamps(HITS.time + pause * LINK.symbol_time)
    hits = mc.Hits(hits.time, hits.direction, (pause + BITS.size) * LINK.symbol_time)
    assert mc.Threshold(LINK).detect(hits, check=False).bits.size == pause + BITS.size


@pytest.mark.parametrize(
    "command",
    [
        "detect --tx 0,0,12.5",
        "detect --tx auto",
        "detect --tx 0,0,12.5 --track",
        "detect --tx 0,0,12.5 --preamble 1101001011",
        "check --tx 0,0,12.5",
        "estimate",
    ],
)
def test_the_commands_name_a_stray_time_stamp(command, tmp_path, capsys):
    hits, file = with_stamps([1e7]), tmp_path / "hits.txt"
    np.savetxt(file, np.c_[hits.time, 5 * hits.direction])
    name, *flags = command.split()
    assert run([name, str(file), *flags]) == 2
    assert "far beyond the others" in capsys.readouterr().err
    mc.save(archive := tmp_path / "hits.npz", hits)  # which states its duration, so that the reader lets it pass
    assert run([name, str(archive), *flags]) == 2
    assert "so it seems stray" in capsys.readouterr().err


def test_features_and_a_map_of_the_noise_name_a_stray_time_stamp():
    for tool in lambda hits: mc.features(hits, mc.Link()), lambda hits: mc.fit_noise(mc.Link(), hits):
        with pytest.raises(ValueError, match="so it seems stray"):
            tool(with_stamps([1.7e9]))
