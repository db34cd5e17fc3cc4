"""Files that could be read as something else: the result is right, or there is a message."""

import itertools
import re
import shlex
import types
import warnings

import numpy as np
import pytest
from helpers import LINKS, ROOT, loop_rates, normal
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from writers import cells

import toolbox as tb
from toolbox._command import inspecting, main

NO_SURFACE = {"bs_irs": None, "irs_user": None, "noise_power": 1}
RNG = np.random.default_rng(0)


def direct(source, text):
    return tb.load_channels(source, direct=text, **NO_SURFACE)


def stacked(draws, link="direct"):
    """(draw, subcarrier, ...)"""
    return np.array([[getattr(c, link) for c in getattr(draw, "subcarriers", [draw])] for draw in draws])


@settings(max_examples=400)
@given(
    st.permutations(["user", "rx", "tx", "subcarrier", "draw", "_", "_"]),
    st.lists(st.integers(1, 3), min_size=7, max_size=7),
    st.sampled_from(["every axis", "no blanks", "long axes"]),
    st.booleans(),
)
def test_axes_of_length_1_anywhere_are_read_rightly_or_with_a_message(axes, lengths, style, as_matlab):
    shape = [1 if axis == "_" else n for axis, n in zip(axes, lengths, strict=True)]
    X = stored = normal(np.random.default_rng(0), *shape)
    while as_matlab and stored.ndim > 2 and stored.shape[-1] == 1:
        stored = stored[..., 0]
    words = {
        "every axis": axes,
        "no blanks": [axis for axis in axes if axis != "_"],
        "long axes": [axis for axis, n in zip(axes, shape, strict=True) if n > 1],
    }[style]
    order = [axes.index(axis) for axis in ("draw", "subcarrier", "user", "rx", "tx")]
    truth = np.moveaxis(X, order, range(5)).reshape([shape[i] for i in order])
    try:
        with warnings.catch_warnings(action="error"):
            got = stacked(direct({"H": stored}, f"H: {' '.join(words) or '_'}"))[:, :, 0, 0]
    except (ValueError, tb.ToolboxWarning) as message:
        assert style == "no blanks" and "_" in str(message)
    else:
        # With as many names as stored axes they are meant literally, and then the names were not the truth.
        if style != "no blanks" or len(words) < stored.ndim:
            np.testing.assert_array_equal(got, truth, strict=True)


def test_antennas_are_not_taken_for_subcarriers():
    H = normal(RNG, 1, 2, 1, 8, 1, 1)
    assert direct({"H": H}, "H: user rx _ tx _ subcarrier")[0][0].direct.shape == (1, 1, 1, 2, 8)
    with pytest.warns(tb.ToolboxWarning, match="can be read as"):
        direct({"H": H}, "H: user rx tx subcarrier")


def test_names_do_not_slide_past_a_1_in_silence():
    H = normal(RNG, 1, 8, 4, 2)
    with pytest.warns(tb.ToolboxWarning, match="does not fit as it is written"):
        direct({"H": H}, "H: rx tx user cell")
    (c,) = direct({"H": H}, "H: rx tx all_users bs")
    np.testing.assert_array_equal(c.direct[1, 1, 0, 0], H[0, :, 2, 1])
    assert c.direct.shape == (2, 2, 2, 1, 8)


def test_a_variable_for_each_user():
    h = normal(RNG, 2, 4, 20)
    np.testing.assert_array_equal(
        stacked(direct({"h1": h[0], "h2": h[1]}, "{h1, h2}: user | tx draw")).squeeze(), h.transpose(2, 0, 1)
    )


# The shapes in each simulator, by users K, antennas R and T, elements M, subcarriers P and draws D.
RECIPES = {
    "simris": {"D": "RTD", "H": "MTD", "G": "RMD"},
    "quadriga": {"H": "KRTPD", "G": "MTPD", "Hr": "KRMPD"},
    "sionna": {"H": "KR1T1P", "G": "1M1T1P", "Hr": "KR1M1P"},
    "deepmimo": {"H": "KRTP", "G": "1MTP", "Hr": "KRMP"},
}


@pytest.mark.parametrize("name", RECIPES)
def test_each_recipe_of_the_manual_with_each_size_at_1_and_above(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = (ROOT / "docs/channels.md").read_text("utf-8")
    code = next(
        x for x in re.findall(r"```python\n(.*?)```", manual, re.S) if f'load_channels(\n    "{name}' in x
    )
    shapes = RECIPES[name]
    letters = sorted(set("".join(shapes.values())) - {"1"})
    for lengths in itertools.product(*((1, 2 + i % 3) for i in range(len(letters)))):
        n = dict.fromkeys("1KPD", 1) | dict(zip(letters, lengths, strict=True))
        arrays = {key: 1e-3 * normal(RNG, *map(n.get, axes)) for key, axes in shapes.items()}
        if name == "quadriga":
            savemat("quadriga.mat", arrays | {key: cells(arrays[key], 1) for key in ("H", "Hr")})
        else:
            savemat("simris.mat", arrays) if name == "simris" else np.savez(name, **arrays)
        exec(code, names := {"tb": tb, "np": np})
        for (key, axes), link, order in zip(shapes.items(), LINKS, ("DPKRT", "DPMT", "DPKRM"), strict=True):
            truth = arrays[key].transpose(np.argsort([order.find(axis) for axis in axes], kind="stable"))
            np.testing.assert_array_equal(stacked(names["realizations"], link).ravel(), truth.ravel())
        assert stacked(names["realizations"]).shape == (n["D"], n["P"], 1, 1, n["K"], n["R"], n["T"])


def test_a_flat_band_with_its_noise_shared_has_the_rate_of_one_carrier():
    """The manual's rule for the noise: that of the band, over the subcarriers that are kept."""
    H = normal(RNG, 2, 4)
    band = tb.load_channels(
        {"H": np.dstack([H] * 16)}, **NO_SURFACE | {"direct": "H: user tx subcarrier", "noise_power": 1 / 16}
    )
    assert tb.solve(band[0]).wsr == pytest.approx(tb.solve(direct({"H": H}, "H: user tx")[0]).wsr, rel=1e-4)


def csv(tmp_path, text, layout="H: user tx"):
    (tmp_path / "H.csv").write_text(text)
    return direct(tmp_path / "H.csv", layout)[0].direct.ravel().tolist()


@pytest.mark.filterwarnings("ignore:.* is real and never negative")
def test_the_labels_of_pandas_are_not_data(tmp_path):
    assert csv(tmp_path, ",0,1\n0,1.5,2.5\n1,3.5,4.5\n") == [1.5, 2.5, 3.5, 4.5]
    for text in ("0\n1.5\n2.5\n", "0,1\n1.5,2.5\n", "0,1.5\n1,2.5\n"):
        with pytest.warns(tb.ToolboxWarning, match="only counts up") as caught:
            csv(tmp_path, text)
        remedy = re.search(r"write (H\(.*?\));", str(caught[0].message))[1]
        assert csv(tmp_path, text, f"{remedy}: user tx") == [1.5, 2.5]


def test_one_column_with_decimal_commas(tmp_path):
    assert csv(tmp_path, "1,05\n-2,5\n") == [1.05, -2.5]
    with pytest.warns(tb.ToolboxWarning, match="decimal commas"):
        csv(tmp_path, "7,5\n-2,25\n")


def nested():
    stations = np.empty((1, 3), object)
    for i in range(3):
        stations[0, i] = {"user": cells(np.zeros((1, 1)), 1)}
        stations[0, i]["user"].flat[0] = {"channel": normal(RNG, 1, 8, 6)}
    return {"dataset": stations}


FILES = {  # the variables, and what one of the three proposals must say
    "amplitude": (
        {"Hd": normal(RNG, 1, 1), "G": normal(RNG, 8, 1), "Hr": normal(RNG, 1, 8), "sigma": 0.1},
        ["sigma^2"],
    ),
    "each user": ({"h1": normal(RNG, 4, 20), "h2": normal(RNG, 4, 20)}, ["{h1, h2}: user | tx draw"]),
    "hops alone": (
        {"H_IT": normal(RNG, 16, 4), "H_RI": normal(RNG, 2, 16, 30, 3)},
        ["H_IT: element tx", "H_RI: rx element draw user"],
    ),
    "stored precoders": (
        {"H": normal(RNG, 16, 3, 2, 6), "W": normal(RNG, 16, 3, 2, 6, 4)},
        ["H: tx user subcarrier draw"],
    ),
    "nested cells": (nested(), ["dataset.user.channel: bs | | tx subcarrier"]),
}


@pytest.mark.filterwarnings("ignore::toolbox.ToolboxWarning")
@pytest.mark.parametrize("name", FILES)
def test_inspect_offers_the_right_reading_and_every_command_that_it_prints_works(
    name, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    savemat("c.mat", FILES[name][0])
    main(["inspect", "c.mat"])
    commands = [
        shlex.split(line) for line in capsys.readouterr().out.splitlines() if "irs-toolbox solve" in line
    ]
    assert any(set(FILES[name][1]) <= set(command) for command in commands)
    for i, command in enumerate(commands):
        main([*command[1:-1], f"{i}.mat", "--method", "mrt", "--irs", "random", "--jobs", "1"])
        assert tb.load_solutions(f"{i}.mat")[0].wsr > 0


def test_a_noise_amplitude_can_be_squared():
    options = NO_SURFACE | {"direct": "H: tx", "noise_power": "sigma^2"}
    assert tb.load_channels({"H": np.ones(2), "sigma": 0.1}, **options)[0].noise_power == pytest.approx(0.01)


def test_check_needs_no_phi_without_a_surface(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    H, W = normal(RNG, 2, 4), normal(RNG, 4, 2) / 4
    savemat("c.mat", {"H": H, "W": W})
    layout = ["--direct", "H: user tx", "--bs-irs", "none", "--irs-user", "none", "--noise-power", "1"]
    main(["check", "c.mat", "c.mat", *layout, "--precoders", "W: tx user"])
    wsr = loop_rates(direct({"H": H}, "H: user tx")[0], W.T[None, :, :, None], np.empty(0)).sum()
    assert f"{wsr:.4f}" in capsys.readouterr().out


def test_a_power_for_each_antenna_is_told_its_remedy():
    with pytest.raises(ValueError, match="every antenna as a base station"):
        tb.solve(direct({"H": normal(RNG, 2, 4)}, "H: user tx")[0], power=[1, 1, 2, 2])


def test_on_windows_a_path_gets_the_quotes_that_cmd_removes(monkeypatch):
    monkeypatch.setattr(inspecting, "sys", types.SimpleNamespace(platform="win32"))
    assert inspecting._quoted(r"C:\my data\c.mat") == r'"C:\my data\c.mat"'
