"""The paper's policies give the traces of release 0.1.0, step for step.

The digests were made by that release. They must never be made again.
"""

from hashlib import sha256

import pytest
from helpers import SITES

from harr_ros.api import load_scenario, simulate

TROUBLE = {"delay": 0.1, "stalls": ["upstream_1:40:160"]}
DIGESTS = {
    ("harr", "warehouse-0", False): "7a721287e03cf03d",
    ("harr", "empty-1", False): "c8297d82cbd92864",
    ("harr", "warehouse-2", True): "d9a278532ab37d39",
    ("fixed-dock", "warehouse-0", False): "7f0c2efeb5f8cd57",
    ("fixed-dock", "empty-1", False): "d24acaa001ae61a1",
    ("fixed-dock", "warehouse-2", True): "25f4eb6c9ebce5b2",
    ("mono-sbtp", "warehouse-0", False): "7a721287e03cf03d",
    ("mono-sbtp", "empty-1", False): "c8297d82cbd92864",
}


def digest(policy, site, troubled, trace):
    scenario = load_scenario(SITES / f"{site}.yaml", policy=policy, rate=0.2)
    simulate(scenario, 300, trace=trace, **TROUBLE if troubled else {})
    return sha256(trace.read_bytes().partition(b"\n")[2]).hexdigest()[:16]


@pytest.mark.parametrize("run", DIGESTS, ids=str)
def test_the_trace_is_that_of_the_release(run, tmp_path):
    assert digest(*run, tmp_path / "run.jsonl") == DIGESTS[run]
