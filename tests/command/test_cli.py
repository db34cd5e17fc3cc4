import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, loop_rates, network
from running import python
from scipy.io import savemat

import toolbox as tb
from toolbox._command import main, solving

DRAWS = [network(i, 1, 3, 1, 4, 6, noise=1e-2) for i in range(3)]
LAYOUT = [
    "--direct",
    "Hd: user tx draw",
    "--bs-irs",
    "G: element tx draw",
    "--irs-user",
    "Hr: user element draw",
]
SOLVE = ["solve", "mine.mat", *LAYOUT, "--noise-power", "10dBm", "--jobs", "1", "--out", "r.mat"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    links = {"Hd": "direct", "G": "bs_irs", "Hr": "irs_user"}
    arrays = {name: np.stack([getattr(c, link).squeeze() for c in DRAWS], -1) for name, link in links.items()}
    savemat("mine.mat", arrays | {"omega": [1, 2, 3], "fixed": 1j * np.ones(6)})


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--weights", "omega", "--power", "-10dBm"], {"weights": [1, 2, 3], "power": 1e-4}),
        (
            ["--weights", "1,0,2", "--power", "500mW", "--method", "ccm"],
            {"weights": [1, 0, 2], "power": 0.5, "method": "ccm"},
        ),
        (
            ["--states", "-0.5,0.9i", "--seed", "4", "--effort", "2"],
            {"surface": tb.Surface(states=[-0.5, 0.9j]), "rng": 4, "effort": 2},
        ),
        (["--irs", "fixed", "--jobs", "2"], {"irs": 1j * np.ones(6)}),
    ],
)
def test_solve_gives_what_the_library_gives_and_check_accepts_it(flags, options, capsys):
    assert main([*SOLVE, *flags]) == 0
    expected = [tb.solve(c, **options).wsr for c in DRAWS]
    assert [s.wsr for s in tb.load_solutions("r.mat")] == pytest.approx(expected, rel=1e-6)
    assert main(["check", "mine.mat", "r.mat", *LAYOUT, "--noise-power", "0.01"]) == 0
    assert capsys.readouterr().out.count(f"Mean WSR {np.mean(expected):.4f}") == 2


def test_robust_gives_one_design_that_can_serve_as_a_start():
    assert main([*SOLVE, "--robust"]) == 0
    (design,) = tb.load_solutions("r.mat")
    assert design.wsr == pytest.approx(
        np.mean([loop_rates(c, design.precoders, design.phi).sum() for c in DRAWS])
    )
    assert main([*SOLVE, "--start", "r.mat", "--force", "--method", "mm"]) == 0
    assert np.mean([s.history[0] for s in tb.load_solutions("r.mat")]) == pytest.approx(design.wsr)


@pytest.mark.parametrize("shape", [lambda phi: phi[None], lambda phi: phi[:, None], np.diag])
def test_check_reads_a_design_made_elsewhere_and_fails_an_infeasible_one(shape, capsys):
    s = tb.solve(DRAWS[0])
    tb.save_channels("c.npz", DRAWS[0])
    savemat("d.mat", {"W": s.precoders[0, :, :, 0].T, "v": shape(s.phi.conj())})
    command = ["check", "c.npz", "d.mat", "--precoders", "W: tx user", "--phi", "conj(v)"]
    assert main(command) == 0
    assert f"{s.wsr:.4f} bit/s/Hz" in capsys.readouterr().out
    assert main([*command, "--power", "0.99"]) == 1


def test_inspect_lists_the_variables_with_or_without_a_layout(capsys):
    assert main(["inspect", "mine.mat"]) == 0
    assert "Hr: (3, 6, 3)" in capsys.readouterr().out
    assert main(["inspect", "mine.mat", *LAYOUT, "--noise-power", "-10dBm"]) == 0
    assert "elements: 6\n  noise power: 0.0001 W (-10.0 dBm)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--out", "taken.mat"], "--force"),
        (["--out", "mine.mat", "--force"], "holds the channels"),
        (["--out", "nowhere/r.mat"], "does not exist"),
        (["--out", "r.txt"], ".mat or .npz"),
        (["--direct", "H"], "Hd: (3, 4, 3)"),
        (["--weights", "w"], "omega: (1, 3)"),
        (["--weights", "1,2"], "weights has shape"),
        (["--noise-power", "-104"], "in W"),
        (["--power", "3 volts"], "30dBm"),
        (["--power", "30,27dBm"], "mixes units"),
        (["--phase-bits", "1", "--method", "mm"], "cannot honour"),
        (["--jobs", "0"], "--jobs is 0"),
    ],
)
def test_a_mistake_gives_one_message_and_changes_nothing(flags, words, capsys, tmp_path):
    Path("taken.mat").write_text("precious", "utf-8")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main([*SOLVE, *flags]) == 2
    message = capsys.readouterr().err
    assert message.startswith("irs-toolbox: error:")
    assert words in message
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_the_module_runs():
    assert tb.__version__ in python("-m", "toolbox", "--version").stdout
    assert "--phase-bits" in python("-m", "toolbox", "solve", "--help").stdout
    assert "BCD-CCM" in python("-m", "toolbox", "demo", "--draws", "2").stdout


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_the_matlab_example_agrees_in_octave():
    environment = os.environ | {"IRS_TOOLBOX": str(Path(sys.executable).with_name("irs-toolbox"))}
    command = ["octave", "--no-gui", "--norc", ROOT / "examples/from_matlab.m"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert float(done.stdout.split()[-1]) < 1e-9


def test_random_phases_differ_from_draw_to_draw():
    assert main([*SOLVE, "--irs", "random"]) == 0
    assert len({s.phi[0] for s in tb.load_solutions("r.mat")}) == 3


def test_a_bad_draw_is_named_before_any_work(capsys, monkeypatch):
    monkeypatch.setattr(solving, "solve", None)
    tb.save_channels("c.mat", [*DRAWS, replace(DRAWS[0], noise_power=1e-20)])
    assert main(["solve", "c.mat", "--out", "r.mat"]) == 2
    assert "In realization 4 of 4" in capsys.readouterr().err


def test_an_interrupted_run_keeps_its_designs_and_goes_on(monkeypatch, capsys):
    calls = []

    def interrupted(*arguments, **options):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return tb.solve(*arguments, **options)

    monkeypatch.setattr(solving, "solve", interrupted)
    assert main(SOLVE) == 130
    with pytest.warns(tb.ToolboxWarning, match="only the first designs of 3"):
        assert len(tb.load_solutions("r.mat")) == 2
    assert main([*SOLVE, "--power", "2"]) == 2
    assert "other settings" in capsys.readouterr().err
    assert main(SOLVE) == 0
    assert len(calls) == 4
    assert [s.wsr for s in tb.load_solutions("r.mat")] == pytest.approx([tb.solve(c).wsr for c in DRAWS])


@pytest.mark.parametrize(
    ("store", "flags"),
    [
        (lambda phi: phi.T, ["v"]),
        (lambda phi: phi, ["v: draw element"]),
        (lambda phi: np.angle(phi).T, ["v", "--angles", "radians"]),
        (lambda phi: np.angle(phi, deg=True), ["v: draw element", "--angles", "degrees"]),
        (lambda phi: np.stack([np.diag(p) for p in phi], -1), ["v"]),
        (lambda phi: np.stack([np.diag(p) for p in phi]), ["v: draw element element"]),
        (lambda phi: phi.T.round(4), ["v"]),
    ],
)
def test_phases_from_elsewhere_for_each_draw(store, flags, capsys):
    designs = [tb.solve(c) for c in DRAWS]
    phi = np.array([s.phi for s in designs])
    savemat("d.mat", {"v": store(phi), "precoders": np.stack([s.precoders for s in designs], -1)})
    assert main(["solve", "mine.mat", "d.mat", *SOLVE[2:], "--irs", *flags]) == 0
    used = np.array([s.phi for s in tb.load_solutions("r.mat")])
    np.testing.assert_allclose(used, phi, atol=1e-4)
    np.testing.assert_allclose(abs(used), 1, atol=1e-12)
    assert ("looks rounded" in capsys.readouterr().err) == (abs(used - phi).max() > 1e-9)
    assert main(["check", "mine.mat", "d.mat", *LAYOUT, "--noise-power", "0.01", "--phi", *flags]) == 0
    assert f"Mean WSR {np.mean([s.wsr for s in designs]):.3f}"[:-1] in capsys.readouterr().out
