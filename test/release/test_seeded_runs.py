import json

import pytest
from support.release.seeded_runs import PINNED, RUNS, arithmetic, hash_of


@pytest.mark.parametrize("name", RUNS)
def test_a_seeded_run_is_as_it_was_pinned(tmp_path, name):
    pinned = json.loads(PINNED.read_text())
    if pinned["arithmetic"] != arithmetic():
        pytest.skip(f"pinned with {pinned['arithmetic']}; run `make hashes` before a change")
    assert hash_of(name, tmp_path) == pinned["runs"][name]
