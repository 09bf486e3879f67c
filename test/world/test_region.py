import struct
import zlib

import numpy as np
import pytest
from support.floors import floor_plan, make_site
from support.oracles import centres, distances

from epc_coverage.errors import MalformedMessageError
from epc_coverage.world.region import Region, owner_image


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return make_site(tmp_path_factory.mktemp("site"), floor_plan(3, 2))


@pytest.mark.parametrize("share", [0, 0.002, 0.5, 1])
def test_a_region_survives_the_wire(site, share):
    cells = site.floor & (np.random.default_rng(0).random(site.floor.shape) < share)
    received = Region.from_bytes(Region.of(cells).to_bytes(), site)
    assert received == Region.of(cells)
    assert np.array_equal(received.on_map(cells.shape), cells)
    assert np.array_equal(received.cells(), np.nonzero(cells))


def test_a_region_of_a_cropped_mask_lies_where_the_crop_did(site):
    assert Region.of(site.floor[2:, 3:], (2, 3)) == Region.of(site.floor)
    assert Region.of(site.floor[2:, 3:]) != Region.of(site.floor)


def test_bytes_cut_short_or_run_on_are_refused(site):
    data = Region.of(site.floor).to_bytes()
    for damaged in [*(data[:length] for length in range(len(data))), data + b"\0"]:
        with pytest.raises(MalformedMessageError):
            Region.from_bytes(damaged, site)


@pytest.mark.parametrize(
    ("header", "body", "problem"),
    [
        ((0, 0, 1, 8), zlib.compress(b"\xff"), "not floor"),
        ((10, 10, 2**32 - 1, 8), zlib.compress(b"\xff"), "outside the map"),
        ((10, 10, 1, 8), zlib.compress(bytes(100_000)), "size is wrong"),
        ((10, 10, 1, 8), zlib.compress(b"\xff")[:-1] + b"x", "unreadable"),
    ],
    ids=["wall", "outside", "too long", "checksum"],
)
def test_damaged_bytes_are_refused(site, header, body, problem):
    with pytest.raises(MalformedMessageError, match=problem):
        Region.from_bytes(struct.pack("<4I", *header) + body, site)


def test_cells_off_the_floor_go_to_the_owner_of_a_nearest_floor_cell(site):
    first = site.floor & np.tri(*site.floor.shape, 10, bool)
    owners = owner_image(site, [Region.of(first), None, Region.of(site.floor & ~first)])
    assert np.array_equal(owners > 0, site.coverable)
    assert set(np.unique(owners)) == {0, 1, 3}
    for place, own in ((1, first), (3, site.floor & ~first)):
        owned = centres(owners == place)
        nearest = distances(owned, centres(site.floor)).min(axis=1)
        assert distances(owned, centres(own)).min(axis=1) == pytest.approx(nearest)
