from types import SimpleNamespace

import numpy as np

from rrmsim.schedulers.common.exchange import Exchange, Update


def cell_and_exchange():
    sent = []
    cell = SimpleNamespace(mask=np.ones(2, bool), now_s=0.0, sent=sent)
    cell.send = lambda receiver, update, bits: sent.append((receiver, *update))
    return cell, Exchange(cell, 0.0, sum, min_change_db=1, refresh_s=5)


def test_a_cell_that_is_no_longer_nearby_is_released_and_the_others_hear_nothing_again():
    cell, prices = cell_and_exchange()
    prices.follow(np.array([3, 7, 900]))
    prices.told[1:, 1] = 2.0, 5.0
    prices.send(cell)
    prices.follow(np.array([1, 900]))
    assert prices.told.tolist() == [[0, 0], [0, 5]]
    prices.send(cell)
    assert cell.sent == [(7, [1], [2.0]), (900, [1], [5.0]), (7, [1], [0.0])]


def test_values_combine_by_sender_and_lapse_without_a_repeat():
    cell, prices = cell_and_exchange()
    prices.receive(cell, 4, Update([0], [1.0]))
    prices.receive(cell, 4, Update([0, 1], [2.0, 3.0]))
    cell.now_s = 8.0
    prices.receive(cell, 9, Update([0], [4.0]))
    assert prices.heard.tolist() == [6, 3]
    cell.now_s = 11.0
    assert prices.refresh(cell) and prices.heard.tolist() == [4, 0]
