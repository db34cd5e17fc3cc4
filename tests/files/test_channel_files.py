import contextlib

import numpy as np
import pytest
from helpers import LINKS, assert_same_channels, network, normal
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import loadmat, savemat
from writers import EVERY, MATLAB, cells

import toolbox as tb
from toolbox._model import AXES


def standard(draws):
    return {link: np.stack([getattr(c, link) for c in draws], -1) for link in LINKS} | {"noise_power": 0.3}


@st.composite
def networks(draw):
    sizes = [draw(st.integers(1, 3)) for _ in range(5)]
    return [network(seed, *sizes) for seed in range(draw(st.integers(1, 3)))]


@pytest.mark.parametrize("kind", EVERY)
@given(networks())
def test_the_standard_layout_needs_no_options_and_no_telling_name(tmp_path_factory, kind, draws):
    path = tmp_path_factory.mktemp("mes données") / "canal 1.dat"
    EVERY[kind](path, standard(draws) | {"note": "# name: direct"})
    assert_same_channels(tb.load_channels(path), draws)


@pytest.mark.parametrize("kind", EVERY)
@given(networks(), st.data())
def test_any_order_of_axes_comes_back(tmp_path_factory, kind, draws, data):
    variables, options = {}, {}
    for link, name in zip(LINKS, "HGR", strict=True):
        array, names = standard(draws)[link], [*AXES[link], "draw"]
        order = data.draw(st.permutations(range(len(names))))
        kept = [i for i in order if array.shape[i] > 1 or data.draw(st.booleans())]
        array = array.transpose(order).reshape([array.shape[i] for i in kept])
        words, conjugate = [names[i] for i in kept], data.draw(st.booleans())
        variables[name] = array.conj() if conjugate else array
        if kind in MATLAB and len(kept) > 1 and (cut := data.draw(st.integers(0, len(kept) - 1))):
            variables[name] = cells(variables[name], cut)
            words.insert(cut, "|")
        name = f"ch.{name}" if kind in MATLAB else name
        options[link] = f"{f'conj({name})' if conjugate else name}: {' '.join(words)}"
    path = tmp_path_factory.mktemp("order") / "c.mat"
    EVERY[kind](path, {"ch": variables} if kind in MATLAB else variables)
    assert_same_channels(tb.load_channels(path, **options, noise_power=0.3), draws)


CELLS = {
    "direct": "H: bs cell user rx tx",
    "bs_irs": "G: bs element tx",
    "irs_user": "Hr: cell user rx element",
}


@pytest.mark.parametrize("kind", MATLAB)
@pytest.mark.parametrize(
    "sizes", [(2, 3, 2, 4, 6), (2, 1, 2, 4, 6), (1, 3, 1, 4, 6), (2, 2, 1, 1, 5), (2, 2, 2, 2, 2)]
)
def test_cells_of_matrices_need_no_bar(tmp_path, kind, sizes):
    c = network(0, *sizes)
    MATLAB[kind](
        tmp_path / "c.mat",
        {"H": cells(c.direct, 3), "G": cells(c.bs_irs, 1), "Hr": cells(c.irs_user, 2), "s2": 0.3},
    )
    assert_same_channels(tb.load_channels(tmp_path / "c.mat", **CELLS, noise_power="s2"), [c])


def test_two_readings_are_an_error_that_shows_the_remedy():
    arrays = {"H": cells(np.ones((2, 1, 3, 4)), 2)}
    options = {"bs_irs": None, "irs_user": None, "noise_power": 1}
    with pytest.raises(ValueError, match=r"can be read as .* or as .*\|.* is the first"):
        tb.load_channels(arrays, direct="H: user draw rx tx", **options)
    assert tb.load_channels(arrays, direct="H: user draw | rx tx", **options)[0].direct.shape == (
        1,
        1,
        2,
        3,
        4,
    )


@pytest.mark.parametrize("kind", MATLAB)
def test_sparse_integer_and_fixed_links_across_files(tmp_path, kind):
    rng = np.random.default_rng(0)
    G, h = np.triu(normal(rng, 5, 3)), rng.integers(0, 9, (2, 5, 4), np.uint8)
    MATLAB[kind](tmp_path / "a.mat", {"X": sparse.csc_array(G)})
    MATLAB[kind](tmp_path / "b.mat", {"X": h, "s2": np.arange(1.0, 5)})
    files = [tmp_path / "a.mat", tmp_path / "b.mat"]
    options = {"direct": None, "irs_user": "abs(b.X): user element draw", "noise_power": "s2"}
    expected = [
        tb.Channels(np.zeros((1, 1, 2, 1, 3)), G[None], h[None, :, None, :, i], i + 1) for i in range(4)
    ]
    assert_same_channels(tb.load_channels(files, bs_irs="a.X: element tx", **options), expected)
    with pytest.raises(ValueError, match=r"Choose from a\.X, b\.X"):
        tb.load_channels(files, bs_irs="X: element tx", **options)


def test_single_precision_and_a_struct_array_of_draws(tmp_path):
    draws = [network(i) for i in range(3)]
    records = np.array(
        [tuple(getattr(c, link).astype("c8") for link in LINKS) for c in draws],
        [(link, object) for link in LINKS],
    )
    savemat(tmp_path / "c.mat", {"run": records})
    options = {link: f"run.{link}: draw {' '.join(AXES[link])}" for link in LINKS}
    assert_same_channels(tb.load_channels(tmp_path / "c.mat", **options, noise_power=0.3), draws, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"direct": "Hd"}, "no variable Hd"),
        ({"direct": "direct: user tx"}, "do not cover"),
        ({"direct": "direct: bs cell users rx tx"}, "Did you mean 'user'"),
        ({"bs_irs": "bs_irs: bs tx element"}, "transmit antennas"),
        ({"bs_irs": "bs_irs: tx tx"}, "twice"),
        ({"bs_irs": "note"}, "not a numeric array"),
        ({"noise_power": "sigma"}, "no variable sigma"),
    ],
)
def test_an_unclear_layout_lists_the_variables_and_the_option(options, words):
    with pytest.raises(ValueError, match=words) as error:
        tb.load_channels(standard([network()]) | {"note": "hello"}, **options)
    assert "bs_irs: (2, 5, 3, 1)" in str(error.value)
    assert 'direct="Hd: user tx draw"' in str(error.value)


def test_nan_and_unequal_draws_are_located():
    arrays = standard([network(0), network(1), network(2)])
    with pytest.raises(ValueError, match="realizations"):
        tb.load_channels(arrays | {"direct": arrays["direct"][..., :2]})
    arrays["bs_irs"][1, 3, 0, 2] = np.nan
    with pytest.raises(ValueError, match="bs 2, element 4, tx 1, draw 3"):
        tb.load_channels(arrays)


@pytest.mark.parametrize("noise", [1e-14, 1e9])
def test_an_absurd_snr_gives_a_warning(noise):
    with pytest.warns(UserWarning, match="not mW or dBm"):
        tb.load_channels(standard([network()]), noise_power=noise)


@settings(max_examples=400)
@given(st.integers(0, 40), st.integers(0, 6), st.text(" :|.(),{}\n\0abcejnorstux1é", max_size=5))
def test_a_mutated_layout_ends_in_a_result_or_a_clear_error(at, cut, insert):
    text, c = "conj(ch.H): bs cell user | rx tx draw", network()
    arrays = standard([c]) | {"ch": {"H": cells(c.direct, 3)}}
    try:
        assert (
            tb.load_channels(arrays, direct=text[:at] + insert + text[at + cut :])[0].direct.shape
            == c.direct.shape
        )
    except ValueError as error:
        assert "ch.H: cell (2, 2, 2) of (2, 3)" in str(error)


@pytest.mark.parametrize("ending", [".mat", ".npz"])
@given(networks())
def test_saved_channels_come_back(tmp_path_factory, ending, draws):
    path = tmp_path_factory.mktemp("saved") / f"c{ending}"
    tb.save_channels(path, draws)
    assert_same_channels(tb.load_channels(path), draws)
    with contextlib.nullcontext(loadmat(path)) if ending == ".mat" else np.load(path) as stored:
        assert stored["format_version"] == 4
        assert stored["direct"].shape[-1] == len(draws)
