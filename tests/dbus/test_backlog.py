from hypothesis import given
from hypothesis import strategies as st

from backlightd.dbus.backlog import Backlog

# Few choices, so that neighbours often share their fields, their length, or both.
fixed_headers = st.binary(min_size=15, max_size=15).map(b"l".__add__)
fields = st.sampled_from([b"a" * 8, b"b" * 8, b"a" * 16])
bodies = st.sampled_from([b"", b"\0" * 8, b"a" * 8, b"1234"])


@given(st.lists(st.tuples(fixed_headers, fields, bodies, st.booleans())))
def test_every_call_comes_out_as_it_went_in_and_leaves_nothing_counted(steps):
    backlog, put, taken = Backlog(":1.1"), [], []
    for fixed, its_fields, body, then_take in steps:
        put.append(fixed + its_fields + body)
        backlog.put(put[-1], len(fixed + its_fields))
        if then_take:
            taken.append(backlog.take())
        assert backlog.wire_bytes == sum(map(len, put[len(taken) :]))
    taken += [backlog.take() for _ in range(len(backlog))]
    assert taken == put
    assert (backlog.wire_bytes, backlog.memory_bytes) == (0, 0)
