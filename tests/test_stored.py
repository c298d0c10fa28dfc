"""Our own .npz files."""

import json
from pathlib import Path

import numpy as np
import pytest

import mcnotebook as mc

FROZEN = Path(__file__).parent / "frozen"
LINK = mc.Link(mc.Channel(10, 4, 60, (1, 0, 0)), n_tx=300, symbol_time=0.5, background=2, prior=0.4, memory=3)


REAL = mc.Link(mc.Channel(degradation=1, absorption=40, flow=(5, 0, -9), tx_radius=2, release_time=0.1), 300, memory=2)


@pytest.mark.parametrize("version, link", [(1, LINK), (2, REAL)])
@pytest.mark.parametrize("name, kind", [("hits", mc.Hits), ("library", mc.Library), ("noise", mc.Noise)])
def test_frozen_files_open_whole_and_are_what_we_write(tmp_path, name, kind, version, link):
    path = FROZEN / f"{name}_v{version}.npz"
    item = mc.load(path)
    assert isinstance(item, kind) and mc.load_link(path) == link
    with np.load(path) as old:
        assert old["version"] == version
        mc.save(tmp_path / "new", item, link=link, bits=old.get("bits"))
        with np.load(tmp_path / "new") as new:
            assert set(new) == set(old) and json.loads(str(new["parameters"])) == json.loads(str(old["parameters"]))
            assert all(np.array_equal(new[key], old[key]) for key in old if key != "parameters")


def test_frozen_hits_with_no_places():
    hits = mc.load(FROZEN / "times_v2.npz")
    assert not hits.placed and hits.time.tolist() == [0.25, 0.25, 1.25] and hits.resolution == 0.5


def test_frozen_files_work_together():
    hits, library, noise = (mc.load(FROZEN / f"{name}_v1.npz") for name in ("hits", "library", "noise"))
    assert mc.LegendreViterbi(LINK, library, noise=noise).detect(hits).bits.tolist() == [1, 0, 1, 1, 0]
    assert np.array_equal(mc.read_hits(FROZEN / "hits_v1.npz").time, hits.time)


def test_damage_anywhere_is_noticed_or_harmless(tmp_path):
    whole, path = (FROZEN / "hits_v1.npz").read_bytes(), tmp_path / "hits.npz"
    good, refusals = mc.load(FROZEN / "hits_v1.npz"), 0
    places = range(0, len(whole), 23)
    for content in [whole[:k] for k in places] + [whole[:k] + bytes([whole[k] ^ 16]) + whole[k + 1 :] for k in places]:
        path.write_bytes(content)
        try:
            hits = mc.read_hits(path)
        except ValueError:
            refusals += 1
        else:
            assert all(np.array_equal(value, vars(good)[name]) for name, value in vars(hits).items())
    assert refusals > 1.8 * len(places)


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"version": 99}, "newer"),
        ({"format": "mcnotebook.other"}, "newer"),
        ({"parameters": "{}"}, "damaged.*duration"),
        ({"time": np.zeros(2)}, "damaged"),
        ({"format": "mine"}, "not written by mcnotebook"),
    ],
)
def test_newer_or_altered(tmp_path, change, cause):
    with np.load(FROZEN / "hits_v1.npz") as old:
        np.savez(tmp_path / "hits.npz", **dict(old) | change)
    with pytest.raises(ValueError, match=cause):
        mc.load(tmp_path / "hits.npz")


def test_noise_that_keeps_time():
    """All of it comes in the first quarter of a symbol; it is used by bin, and in place of the background."""
    rng, link = np.random.default_rng(1), mc.Link(memory=1, background=99, cut_tail=True)
    stray = mc.transmit(mc.Link(background=20), np.zeros(500), seed=2)
    early = mc.Hits(0.2 * rng.integers(0, 500, len(stray)) + rng.uniform(0, 0.05, len(stray)), stray.direction, 100)
    noise = mc.fit_noise(link, early, bins=4)
    library, one_hit = mc.exact_library(link), mc.Hits([0.041], [[0, 0, 1]], 0.2)
    signal = 100 * library.capture[0] * library.bin_mass[0, 20] * library.density(1, 0, 20) / (2 * np.pi)
    expected = np.log1p(signal / (20 / 25 / (4 * np.pi))) - 100 * library.capture[0]
    assert mc.LegendreLRT(link, noise=noise).detect(one_hit, check=False).llr[0] == pytest.approx(expected, abs=0.02)
    with pytest.raises(ValueError, match="symbol_time"):
        mc.Threshold(mc.Link(symbol_time=0.3), noise=noise)
