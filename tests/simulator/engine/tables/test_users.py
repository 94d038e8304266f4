import itertools

import numpy as np
from hypothesis import given, strategies as st

from rrmsim.simulator.engine.tables.cells import make_cells
from rrmsim.simulator.engine.tables.users import User, UserTable

CELLS = 3


@given(st.lists(st.tuples(st.integers(0, CELLS - 1), st.integers(0, 9)), max_size=80))
def test_every_column_and_follower_stays_with_its_user(steps):
    def follow(old, new, length):
        moving, kept[0] = kept[0][old], np.zeros(length) if length else kept[0]
        kept[0][new] = moving

    cells = make_cells(np.ones((CELLS, 2), bool), np.ones(CELLS), CELLS).state
    table, ids, plain = UserTable(cells, 1, 2), itertools.count(), [set() for _ in range(CELLS)]
    kept = [np.zeros(len(table.columns.id))]
    table.followers.append(follow)
    for cell, choice in steps:
        if choice < min(len(plain[cell]), 3):
            user = table.in_cell[cell][choice]
            assert table.remove(user)["since_us"] == user.id and user.index is None
            plain[cell].remove(user.id)
        else:
            user = User(next(ids), np.zeros(2), 1.0, 0, cell, None, 0.0, 1)
            index = table.add(user, user.id)
            kept[0][index] = table.columns.gain[index] = user.id
            plain[cell].add(user.id)
        assert [set(table.columns.id[table.span(c)]) for c in range(CELLS)] == plain
        assert [table.at(index) for index in table.indices] == list(table)
        for column in (kept[0], table.columns.gain[:, 1], table.columns.id):
            assert column[table.indices].tolist() == [user.id for user in table]
