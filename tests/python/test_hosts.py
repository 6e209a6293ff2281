"""Filters of hosts, through the library."""

import pickle

import bloomtool
import pytest

LISTED = ["a.example", "*.b.example", "192.0.2.0/24", "10.0.0.1-10.0.0.6"]
COVERED = ["https://A.example/x", "c.b.example:443", "192.0.2.255", "::ffff:10.0.0.6"]
STRANGERS = ["c.a.example", "192.0.3.0", "10.0.0.7", "no host", ""]


@pytest.mark.parametrize("layout", ["classic", "blocked", "growing", "removable", "exact"])
def test_every_call_knows_hosts_and_new_prefix_lengths(layout):
    f = bloomtool.build(LISTED, 1e-9, key_type="host", layout=layout, capacity=9000)
    assert [key for key in COVERED + STRANGERS if key in f] == COVERED
    assert list(f.contains([*COVERED, None, *STRANGERS] * 500)) == ([True] * 4 + [False] * 6) * 500
    assert f.groups_of("c.b.example") == ["all"]
    for i in range(3000):
        f.add(f"2001:db8:{i:x}::/48")
    f.update(["*.a.deep.name.example"])
    for each in (f, pickle.loads(pickle.dumps(f))):
        assert all(key in each for key in ["2001:db8::1", "2001:db8:bb7::1", "x.a.deep.name.example", *COVERED])
    with pytest.raises(bloomtool.Error, match="is no name"):
        f.add("no host")


def test_a_range_is_one_row_to_insert_new_and_remove():
    f = bloomtool.build(LISTED, key_type="host", exact=True)
    assert list(f.insert_new(["10.0.0.1-10.0.0.6", None, "10.0.0.1-10.0.0.8", "a.example", "z.example"])) == [
        0,
        0,
        1,
        0,
        1,
    ]
    with pytest.raises(bloomtool.Error, match=r"y\.example"):
        f.remove(["10.0.0.1-10.0.0.6", None, "y.example"])
    f.remove(["192.0.2.0/24"])
    assert "192.0.2.1" not in f and "10.0.0.1" in f


def test_blocklists_subdomains_and_unions(tmp_path):
    (tmp_path / "list").write_text("0.0.0.0 a.example\n")
    f = bloomtool.build_from(tmp_path / "list", input_format="blocklist", subdomains=True, exact=True)
    both = f | bloomtool.build(["192.0.2.0/24"], subdomains=True, exact=True)
    assert "b.a.example" in both and "192.0.2.1" in both
    with pytest.raises(bloomtool.Error, match="intersection"):
        both & f
