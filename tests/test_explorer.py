"""`mc.explore()`: at the ends of its sliders, and in a real JupyterLab."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import time

import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure

import mcnotebook as mc

EFFECTS = "degradation", "slowness", "flow_along", "flow_across", "tx_radius", "release_time"


def ends(slider):
    return [getattr(slider, "base", 0) ** end if hasattr(slider, "base") else end for end in (slider.min, slider.max)]


@pytest.mark.thorough
def test_no_corner_raises():
    """Every corner of the four sliders that set the physics, each with random ends of the other three."""
    explorer, rng = mc.explore(), np.random.default_rng(0)
    limits = {name: [0, 0] if name in EFFECTS else ends(slider) for name, slider in explorer.sliders.items()}
    for corner in itertools.product((0, 1), repeat=4):
        sides = dict(zip(["distance", "radius", "diffusion", "symbol_time"], corner, strict=True))
        figure, values = Figure(), {name: pair[sides.get(name, rng.integers(2))] for name, pair in limits.items()}
        assert "K = " in explorer._draw(figure, **values) and len(figure.axes) == 3


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.first_cases(2)
def test_a_corner_with_effects_is_drawn_or_explained(seed):
    explorer, rng, figure = mc.explore(), np.random.default_rng(seed), Figure()
    note = explorer._draw(figure, **{name: ends(each)[rng.integers(2)] for name, each in explorer.sliders.items()})
    assert len(figure.axes) == 3 or "nearly" in note or "no hit" in note


@pytest.mark.thorough
def test_every_slider_changes_the_picture():
    explorer = mc.explore(mc.Link(mc.Channel(direction=(1, 0, 0)), n_tx=5, prior=0.3))
    assert explorer.sliders["n_tx"].value == 5
    for name, slider in explorer.sliders.items():
        before, start, slider.value = bytes(explorer.picture.value), slider.value, ends(slider)[1]
        changed, slider.value = bytes(explorer.picture.value) != before, start
        assert changed, name


@pytest.fixture
def lab(tmp_path):
    """The address of a JupyterLab on this machine, with settings of its own, serving `tmp_path`."""
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("CONFIG", "RUNTIME")}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += ["--LabApp.news_url=", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.extension_manager=readonly"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders) as server:
        while not (found := list(tmp_path.glob("RUNTIME/jpserver-*.html"))):
            assert server.poll() is None
            time.sleep(0.2)
        yield json.loads(next(found[0].parent.glob("jpserver-*.json")).read_text())
        server.terminate()


@pytest.mark.browser
def test_in_jupyterlab(lab, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    code = """import mcnotebook as mc
display(mc.explore())
table = mc.sweep(mc.Link(), detectors="legendre", max_bits=20_000)"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "play.ipynb")
    with sync_playwright() as playwright:
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 1400, "height": 1100})
        page.goto(f"{lab['url']}lab/tree/play.ipynb?token={lab['token']}")
        page.get_by_text("| Idle").wait_for(timeout=60_000)
        page.locator(".jp-CodeCell .cm-content").click()
        page.keyboard.press("Control+Enter")
        expect(page.get_by_text("sweep: 100%")).to_be_visible(timeout=300_000)
        expect(page.get_by_text("K = 18.")).to_be_visible()

        picture = page.locator("img.widget-image")
        before, address = picture.screenshot(), picture.get_attribute("src")
        handle = page.locator(".widget-slider", has_text="d (µm)").locator(".noUi-handle")
        handle.hover()
        page.mouse.down()
        page.mouse.move(handle.bounding_box()["x"] - 10, handle.bounding_box()["y"], steps=5)
        page.mouse.up()
        expect(picture).not_to_have_attribute("src", address, timeout=30_000)
        expect(page.get_by_text("K = 18.")).to_have_count(0)
        assert picture.screenshot() != before and page.locator("[data-mime-type*=stderr]").count() == 0
        page.screenshot(path=tmp_path / "explorer.png")
        print(f"The screenshot is {tmp_path / 'explorer.png'}")
