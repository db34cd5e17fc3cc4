"""Each row of the manual's table of layouts, and networks in random layouts and formats."""

import pickle
import shlex
import zipfile
from unittest import mock

import h5py
import numpy as np
import pytest
from helpers import LINKS, assert_same_channels, network, normal
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from writers import EVERY, MATLAB, cells

import toolbox as tb
from toolbox._command import main

X = normal(np.random.default_rng(0), 3, 4, 5)
NO_SURFACE = {"bs_irs": None, "irs_user": None, "noise_power": 1}


def direct(source, text):
    return tb.load_channels(source, direct=text, **NO_SURFACE)[0].direct[0, 0, :, 0]


def write_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


@pytest.mark.parametrize("kind", [*EVERY, "hdf5"])
@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_random_networks_in_random_layouts_come_back_exactly(tmp_path_factory, kind, seed):
    rng = np.random.default_rng(seed)
    names = "bs", "user", "rx", "tx", "surface", "element", "subcarrier", "setup", "draw"
    n = dict(zip(names, rng.integers(1, 4, len(names)), strict=True))
    n["cell"] = rng.choice([1, n["bs"]])
    axes = {"direct": "bs cell user rx tx"} | [
        {"bs_irs": "bs surface element tx", "irs_user": "cell user rx surface element"},
        {"cascaded": "bs cell user rx tx surface element"},
    ][seed % 2]
    axes["noise_power"] = "cell user"
    variables, options, truth = {}, {}, {}
    for i, (link, own) in enumerate(axes.items()):
        own, name = ["draw", "setup", "subcarrier", *own.split()], f"x{i}"
        array = normal(rng, *map(n.get, own))
        truth[link] = array = 1 + abs(array) if link == "noise_power" else array
        words = [a for a in rng.permutation(own[2:]) if n[a] > 1]
        words += (
            ["setup", "draw"] if n["setup"] * n["draw"] > n["setup"] > 1 else [a for a in own[:2] if n[a] > 1]
        )
        array = array.transpose([own.index(a) for a in words + [a for a in own if a not in words]])
        array = array.reshape([n[a] for a in words])
        if link != "noise_power" and rng.random() < 0.3:
            array, words = np.stack([array.real, array.imag]), ["part", *words]
        array = np.expand_dims(array, rng.integers(array.ndim + 1))
        if sliced := rng.integers(3):
            array = np.stack([0 * array, array])
        variables[name] = array
        part = ["", "[1]", f"(end{',:' * (array.ndim - 1)})"][sliced]
        options[link] = f"{name}{part}: {' '.join(words).replace('setup', 'draw')}"
    path = tmp_path_factory.mktemp("random") / "c.mat"
    (EVERY | {"hdf5": write_hdf5})[kind](path, variables)
    draws = tb.load_channels(path, **options)
    tb.save_channels(path, draws)
    for loaded in (draws, tb.load_channels(path)):
        assert len(loaded) == n["draw"] * n["setup"]
        for draw, setup, p in np.ndindex(n["draw"], n["setup"], n["subcarrier"]):
            c = loaded[draw * n["setup"] + setup]
            c = c[p] if n["subcarrier"] > 1 else c
            assert c.surface_sizes == ((n["element"],) * n["surface"] if n["surface"] > 1 else None)
            for link, array in truth.items():
                np.testing.assert_array_equal(np.ravel(getattr(c, link)), array[draw, setup, p].ravel())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("X(:,:,3)", X[:, :, 2]),
        ("X(2:end, 1:2:3, end-1)", X[1:, 0:3:2, 3]),
        ("X(end:-1:1,:,1,1)", X[::-1, :, 0]),
        ("X[..., -2]", X[..., -2]),
        ("X[1, ::2]", X[1, ::2]),
        ("conj(A{2}(:,2:3))", X[1, :, 1:3].conj()),
        ("s.A{3}", X[2]),
        ("runs(2).H", X[1]),
        ("conj(complex(re[0], im[0]))", X[0].conj()),
    ],
)
def test_subscripts(text, expected):
    source = {
        "X": X,
        "A": cells(X, 1),
        "s": {"A": cells(X, 1)},
        "runs": {"H": cells(X, 1)},
        "re": X.real,
        "im": X.imag,
    }
    np.testing.assert_array_equal(direct(source, f"{text}: user tx"), expected)


def test_a_conjugate_of_parts():
    parts = np.stack([X[0].real, X[0].imag], -1)
    np.testing.assert_array_equal(direct({"P": parts}, "conj(P): user tx part"), X[0].conj())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("X(:,:,0): user tx", "count from 1"),
        ("X[:, :, 5]: user tx", "count from 0"),
        ("X(:,2): user", "one for each axis"),
        ("X{1}: user tx", "for cell arrays"),
        ("X[:, :, 1+1]: user tx", "no subscript"),
        ("X[__import__('os').getpid()]: user tx", "no subscript"),
        ("complex(X, X): user tx draw", "complex already"),
        ("X: user tx part", "part has length 2"),
        ("Y: user rx tx", "Name only the axes that are longer than 1"),
    ],
)
def test_what_cannot_be_read_names_its_cause(text, words):
    with pytest.raises(ValueError, match=words):
        direct({"X": X, "Y": X[None, :, None, :, 0]}, text)


@pytest.mark.parametrize("kind", MATLAB)
def test_cells_of_unequal_users_antennas_and_surfaces(tmp_path, kind):
    c = tb.draw_channels(
        tb.two_cell([3, 2], surfaces=[(300, 0), (300, 9)], n_users=[2, 1], n_tx=[2, 4], n_rx=[[1, 3], [2]])
    )
    rx, tx, surfaces = [[1, 3], [2, 0]], [2, 4], [slice(3), slice(3, 5)]
    H, G, Hr = np.empty((2, 2, 2), object), np.empty((2, 2), object), np.empty((2, 2, 2), object)
    for n, l, k in np.ndindex(2, 2, 2):
        H[n, l, k] = c.direct[n, l, k, : rx[l][k], : tx[n]] if rx[l][k] else np.zeros((0, 0))
        G[n, k] = c.bs_irs[n, surfaces[k], : tx[n]]
        Hr[n, l, k] = c.irs_user[l, k, : rx[l][k], surfaces[n]] if rx[l][k] else np.zeros((0, 0))
    options = {
        "direct": "H: bs cell user | rx tx",
        "bs_irs": "G: bs surface | element tx",
        "irs_user": "Hr: surface cell user | rx element",
        "noise_power": c.noise_power,
    }
    MATLAB[kind](tmp_path / "c.mat", {"H": H, "G": G, "Hr": Hr})
    (loaded,) = tb.load_channels(tmp_path / "c.mat", **options)
    assert_same_channels([loaded], [c])
    assert loaded.present.tolist() == [[True, True], [True, False]] and loaded.surface_sizes == (3, 2)
    H[0, 0, 0] = H[0, 0, 0].T
    with pytest.raises(ValueError, match="Is one transposed"):
        tb.load_channels({"H": H, "G": G, "Hr": Hr}, **options)


def test_a_user_who_is_blocked_in_one_draw_stays_present(tmp_path):
    blocked = X * [[[1]], [[1]], [[0]]] ** (np.arange(5) == 1)
    draws = tb.load_channels({"H": blocked}, direct="H: user tx draw", **NO_SURFACE)
    tb.save_channels(tmp_path / "c.npz", draws[1])
    assert not draws[1].direct[0, 0, 2].any()
    assert draws[1].present.all() and tb.load_channels(tmp_path / "c.npz")[0].present.all()


def test_a_file_for_each_draw_in_the_order_in_which_people_count(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draws = [network(i) for i in range(3)]
    for number, c in zip((1, 2, 10), draws, strict=True):
        tb.save_channels(f"d_{number}.mat", c)
        np.savetxt(f"H_{number}.txt", X[number % 3])
    assert_same_channels(tb.load_channels("d_*.mat", each_file="draw"), draws)
    series = tb.load_channels("H_*.txt", each_file="draw", direct="H: user tx", **NO_SURFACE)
    np.testing.assert_array_equal([c.direct.squeeze() for c in series], X[[1, 2, 1]])
    assert main(shlex.split("solve d_1.mat d_10.mat d_2.mat --each-file draw --out r.mat --jobs 1")) == 0
    assert [s.wsr for s in tb.load_solutions("r.mat")] == [tb.solve(c).wsr for c in draws]
    tb.save_channels("d_3.mat", network(K=3))
    with pytest.raises(ValueError, match=r"In d_3\.mat"):
        tb.load_channels("d_*.mat", each_file="draw")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "1.5+2i,-3\n0-1e-3i,4+0i\n",
        "# saved by NumPy\n (1.5+2j)  (-3+0j)\n (0+-1e-3j)  (4+0j)",
        "1,5+2i;-3\r\n-0,001i;4;\r\n\r\n",
        '"1.5 + 2i"\t-3\n0 - 0.001i\t4',
        " (1.5,2) (-3,0)\n (0,-0.001) (4,0)",
    ],
)
def test_a_matrix_as_text(tmp_path, text, encoding):
    (tmp_path / "H (1).csv").write_text(text, encoding)
    np.testing.assert_array_equal(
        direct(tmp_path / "H (1).csv", "H (1): user tx"), [[1.5 + 2j, -3], [-1e-3j, 4]]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2", "'a'"),
        ("1,2\n3", "one length"),
        (",1\n2,3", "empty field"),
        ("(1),2", "no number"),
        ("#DIV/0!,1\n2,3", "DIV"),
        ("1.200,5;3", "decimal mark"),
    ],
)
def test_text_that_is_no_matrix_names_its_cause(tmp_path, text, words):
    (tmp_path / "H.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        direct(tmp_path / "H.csv", "H: user tx")


def test_the_size_limit_holds_for_text_hdf5_and_many_files(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "H.txt", np.ones((100, 100)), "%d")
    with h5py.File(tmp_path / "H.h5", "w") as file:
        file.create_dataset("H", (10**6, 10**6), float, chunks=(10, 10))
    for i in range(3):
        np.savez(tmp_path / f"d{i}", H=np.ones((50, 50)))
    monkeypatch.setenv("IRS_TOOLBOX_MAX_DATA_GB", "1e-4")
    for name, each_file in (("H.txt", None), ("H.h5", None), ("d*.npz", "draw")):
        with pytest.raises(ValueError, match="IRS_TOOLBOX_MAX_DATA_GB"):
            tb.load_channels(tmp_path / name, direct="H: user tx", each_file=each_file, **NO_SURFACE)


def test_a_pytorch_file_is_refused_with_the_line_that_exports_it(tmp_path, capsys):
    with zipfile.ZipFile(tmp_path / "new.pt", "w") as archive:
        archive.writestr("new/data.pkl", pickle.dumps({}))
    (tmp_path / "old.pt").write_bytes(pickle.dumps({}, 2))
    for name in ("new.pt", "old.pt"):
        assert main(["inspect", str(tmp_path / name)]) == 2
        line = capsys.readouterr().err.splitlines()[-1].strip()
        tensor, saved = mock.Mock(), mock.Mock()
        for contents, key in ((tensor, "H"), ({"G": tensor, "epoch": 3}, "G")):
            exec(line, {"numpy": saved, "torch": mock.Mock(load=lambda path, contents=contents: contents)})
            assert list(saved.savez.call_args.kwargs) == [key]


@pytest.mark.parametrize(
    ("sizes", "arrange"),
    [
        ((2, 3, 2, 4, 16), lambda c: (cells(c.direct, 3), cells(c.bs_irs, 1), cells(c.irs_user, 2))),
        (
            (3, 2, 2, 4, 16),
            lambda c: (c.direct.transpose(3, 4, 2, 1, 0), c.bs_irs.transpose(1, 2, 0), c.irs_user.T),
        ),
        ((1, 4, 1, 4, 16), lambda c: (c.direct.squeeze().T, c.bs_irs[0], c.irs_user.squeeze().T)),
    ],
)
def test_inspect_proposes_a_command_that_reads_the_file_rightly(
    sizes, arrange, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    c = network(0, *sizes)
    savemat(
        "my file.mat", dict(zip("abe", arrange(c), strict=True)) | {"sigma2": 0.3, "pos": np.ones((2, 3))}
    )
    assert main(["inspect", "my file.mat"]) == 0
    printed = capsys.readouterr().out
    assert "conj" in printed
    found = []
    for line in printed.splitlines():
        if line.startswith("   irs-toolbox solve"):
            assert main([*shlex.split(line)[1:], "--force"]) == 0
            found.append(tb.load_solutions("result.mat")[0].wsr)
    assert len(found) == 3 and tb.solve(c).wsr in found


def test_inspect_shows_every_item_of_a_cell_array_whose_items_differ(tmp_path, capsys):
    c = network(0, 1, 1, 2, 4, 8)
    items = np.fromiter((getattr(c, link).squeeze() for link in LINKS), object)
    savemat(tmp_path / "c.mat", {"A": items})
    main(["inspect", str(tmp_path / "c.mat")])
    assert "A{1}: (2, 4)\n  A{2}: (8, 4)\n  A{3}: (2, 8)" in capsys.readouterr().out
