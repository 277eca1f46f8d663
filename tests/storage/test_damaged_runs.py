import io
import json
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import ivs_core as ivs
from ivs_core.storage.contents import source_of

GOOD = Path(__file__).with_name("fixtures") / "pendulum-format-1.npz"


def rewritten(path, header=None, save=np.savez, **members):
    with np.load(GOOD) as file:
        arrays = dict(file) | members
    arrays["header"] = np.bytes_(json.dumps(json.loads(arrays["header"].item()) | (header or {})))
    save(path, **{name: array for name, array in arrays.items() if array is not None})
    return path


def test_a_file_cut_anywhere_is_called_truncated(tmp_path):
    data = GOOD.read_bytes()
    for length in [*range(0, len(data), 97), 1, len(data) - 1]:
        (tmp_path / "cut.npz").write_bytes(data[:length])
        with pytest.raises(ivs.InputError, match=r"cut\.npz is damaged: it is truncated"):
            ivs.load(tmp_path / "cut.npz")


def test_a_changed_byte_never_changes_a_number(tmp_path):
    good, refused, random = ivs.load(GOOD), 0, np.random.default_rng(0)
    for _ in range(120):
        data = bytearray(GOOD.read_bytes())
        data[random.integers(len(data))] ^= int(random.integers(1, 256))
        (tmp_path / "bad.npz").write_bytes(data)
        refused += 1
        with suppress(ivs.InputError):
            loaded = ivs.load(tmp_path / "bad.npz")
            refused -= 1
            assert loaded.summary() == good.summary()
            for name, array in source_of(good).state().items():
                assert array.tobytes() == source_of(loaded).state()[name].tobytes()
    assert refused > 60


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ivs_format": 3}, "format 3, from a newer ivs"),
        ({"ivs_format": None}, "not a run that ivs saved"),
        ({"ivs_format": "1"}, "'ivs_format' is missing or unreadable"),
        ({"points": None}, "'points' is missing"),
        ({"points": np.array([[{}, {}]])}, "'points' is missing or unreadable"),
        ({"points": np.zeros((8, 3))}, r"shape \(8, 3\)"),
        ({"conserved.0": np.zeros(2)}, r"shape \(2,\)"),
        ({"header": {"tables": {"conserved": [1]}}}, "no proper 'tables'"),
        ({"header": {"stats": {}}}, "does not describe its state"),
        ({"header": {"parameters": {"k": 1}}}, "does not describe its state"),
        ({"header": {"checkpoint": ["states"] * 2}}, "twice"),
    ],
)
def test_a_file_that_is_not_as_we_write_it_is_refused(change, cause, tmp_path):
    with pytest.raises(ivs.InputError, match=cause):
        ivs.load(rewritten(tmp_path / "odd.npz", **change))


def test_additions_and_compression_do_no_harm(tmp_path):
    path = rewritten(tmp_path / "more.npz", {"new": 1}, np.savez_compressed, later=np.ones(3))
    assert ivs.load(path).summary() == ivs.load(GOOD).summary()


def test_other_files_are_named_as_such(tmp_path):
    (tmp_path / "run.csv").write_text("t,q\n0,1\n")
    with pytest.raises(ivs.InputError, match="not a saved run"):
        ivs.load(tmp_path / "run.csv")
    for path in (tmp_path / "absent.npz", tmp_path):
        with pytest.raises(ivs.InputError, match="Cannot read"):
            ivs.load(path)


def test_a_declared_shape_is_not_believed(tmp_path):
    member = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 2)}
    np.lib.format.write_array_header_1_0(member, header)
    with zipfile.ZipFile(rewritten(tmp_path / "huge.npz", points=None), "a") as archive:
        archive.writestr("points.npy", member.getvalue())
    with pytest.raises(ivs.InputError, match="'points' is missing or unreadable"):
        ivs.load(tmp_path / "huge.npz")


def test_a_zip_bomb_is_not_unpacked(tmp_path):
    zeros = np.zeros((2_000_000, 2))
    with pytest.raises(ivs.InputError, match="would unpack to 32 MB"):
        ivs.load(rewritten(tmp_path / "bomb.npz", save=np.savez_compressed, points=zeros))
