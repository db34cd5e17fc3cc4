"""Every example and validation script, in a quick mode, from another folder. An example is copied there."""

import argparse
import re
import shutil

import published_results
import pytest
from helpers import ROOT
from paper_claims import Claim
from running import python, script

import toolbox as tb

QUICK = [
    ("examples/two_cell.py --draws 2", ["two_cell.png"]),
    ("examples/two_cell.py --channels c.mat", ["two_cell.png"]),
    (
        "examples/two_cell.py --figure all --draws 2 --jobs 1",
        [f"figure_{n}.pdf" for n in range(2, 12)] + ["figure_6.mat"],
    ),
    ("examples/four_cell.py --draws 2", ["four_cell.png"]),
    (
        "examples/four_cell.py --figure all --draws 1 --jobs 1",
        ["figure_12.png", "figure_13.csv", "figure_14.pdf"],
    ),
    ("examples/own_channels.py --draws 2", ["my_designs.mat"]),
    ("examples/real_hardware.py --draws 2 --jobs 1", ["real_hardware.png"]),
    ("examples/robust_design.py --draws 1 --jobs 1", ["robust_design.png"]),
    ("examples/fairness.py --draws 2 --jobs 1", ["fairness.png"]),
    ("examples/surfaces.py --draws 1 --jobs 1", ["surfaces.png"]),
    ("examples/wideband.py --draws 1", ["wideband.png"]),
    ("examples/seven_cells.py --draws 1 --jobs 1", ["seven_cells.png"]),
    ("examples/beams.py", ["coverage.png", "beam_pattern.png"]),
    ("examples/power_against_distance.py --draws 2 --jobs 1", ["power_against_distance.png"]),
    ("examples/pilots.py --draws 1 --jobs 1", ["pilots.png"]),
    ("examples/change_the_model.py --draws 1 --jobs 1", ["model_secrecy.png", "model_own_elements.png"]),
    ("validation/own_models.py --draws 1", ["own_models.png"]),
    ("examples/step_by_step.py", ["step_by_step.png"]),
    ("validation/stress.py --problem 3 --jobs 1 --no-ascent", ["stress.png"]),
    ("validation/published_results.py --draws 2", ["published_results.png"]),
    ("validation/surfaces_vs_pymanopt.py --channels c.mat --draws 1", ["surfaces_vs_pymanopt.png"]),
    ("validation/global_optimum.py --draws 1", ["global_optimum.png"]),
    ("validation/precoder_vs_socp.py --draws 2 --seed 1", ["precoder_vs_socp.png"]),
    ("validation/phases_vs_pymanopt.py --draws 1", ["phases_vs_pymanopt.png"]),
    ("validation/phase_global_gap.py --draws 1", ["phase_global_gap.png"]),
    ("validation/gradients.py --draws 1", ["gradients.png"]),
    ("validation/end_to_end.py --channels c.mat --draws 1", ["end_to_end.png"]),
    ("validation/paper_claims.py --quick --jobs 1", ["paper_claims.png"]),
    (
        "validation/benchmark.py --quick --draws 1 --release ROOT",
        ["benchmark_methods.png", "benchmark_scaling.png"],
    ),
]


@pytest.mark.parametrize(("command", "files"), QUICK, ids=[command for command, _ in QUICK])
@pytest.mark.slow
def test_it_runs_and_leaves_its_files(command, files, tmp_path):
    tb.save_channels(tmp_path / "c.mat", [tb.draw_channels(tb.two_cell(6), i) for i in range(2)])
    name, *arguments = (str(ROOT) if word == "ROOT" else word for word in command.split())
    path = shutil.copy(ROOT / name, tmp_path) if name.startswith("examples") else ROOT / name
    done = script(path, *arguments, cwd=tmp_path)
    assert "Warning" not in done.stderr
    assert done.stdout.encode("cp1252")  # as a redirected output has it on Windows
    assert set(files) <= {path.name for path in (tmp_path / "results").iterdir()}


@pytest.mark.parametrize(
    ("fields", "verdict"),
    [
        ({"paper": 3.2}, "agrees"),
        ({"paper": 2}, "DIFFERS"),
        ({"paper": 2, "known_difference": True, "independent": (3, 0.1)}, "known difference"),
        ({"paper": 2, "known_difference": True, "independent": (4, 0.1)}, "DIFFERS"),
        ({"samples": [-3, -3.1, -2.9] * 10}, "DIFFERS"),
        ({"samples": [-3, -3.1, -2.9]}, "too few realizations"),
        ({"samples": [-3, -3.1, -2.9] * 2}, "DIFFERS"),
        ({"samples": [-3, 3.1, 1]}, "unresolved"),
    ],
)
def test_a_claim_can_fail(fields, verdict):
    assert Claim("6", "", [3, 3.1, 2.9] * 10)._replace(**fields).verdict() == verdict


def test_no_script_is_left_out():
    found = [*ROOT.glob("examples/*.py"), *ROOT.glob("validation/*.py")]
    scripts = {
        path.relative_to(ROOT).as_posix() for path in found if '== "__main__"' in path.read_text("utf-8")
    }
    assert scripts | {"examples/step_by_step.py"} == {command.split()[0] for command, _ in QUICK}


@pytest.mark.parametrize(("name", "status"), [("examples/two_cell.py", 1), ("validation/gradients.py", 2)])
def test_a_missing_file_gives_a_message(name, status, tmp_path):
    assert "does not exist" in python(ROOT / name, "--channels", "no.mat", cwd=tmp_path, status=status).stderr


def test_the_steps_beside_cvxpy_and_pymanopt_agree_and_compile_nothing(tmp_path):
    path = str(ROOT / "examples/step_by_step.py")
    code = f"import runpy, sys; sys.modules['numba'] = None; runpy.run_path({path!r})"
    gaps = re.findall(r"gap (\S+)", python("-c", code, cwd=tmp_path).stdout)
    assert len(gaps) == 2 and max(map(float, gaps)) < 1e-6


@pytest.mark.parametrize(
    ("part", "fault"),
    [
        ("square_law", lambda solve, c, options: solve(c, irs="random", **options)),
        ("against_a_relay", lambda solve, c, options: solve(c, surface=tb.Surface(0.99), **options)),
        ("loss_of_bits", lambda solve, c, options: solve(c, irs="random", **options)),
        ("from_pilots", lambda solve, c, options: solve(c, irs="random", **options)),
    ],
)
def test_a_published_result_fails_on_a_planted_fault(part, fault, monkeypatch, tmp_path):
    solve = tb.solve
    monkeypatch.setattr(tb, "solve", lambda c, **options: fault(solve, c, options))
    monkeypatch.setattr(published_results, "ANYWHERE", 10)
    checks = published_results.PARTS[part](argparse.Namespace(draws=1, seed=0, out=tmp_path))
    assert not all(check.passed for check in checks)
