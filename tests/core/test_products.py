"""The product hierarchy of Mills (2002) §3.5.4."""

import pytest

import hfsolve
from hfsolve.heuristics import Product


def test_products_of_table_3_1():
    base, st1, st2, dried, packed = map(
        Product, [(1, 0, 0, 0), (1, 1, 0, 0), (1, 2, 0, 0), (1, 2, 1, 0), (1, 2, 1, 1)]
    )
    assert [p.last_stage for p in (base, st2, dried, packed)] == [0, 1, 2, 3]
    assert (packed.ancestors, packed.parent, base.parent) == ([base, st2, dried], dried, None)
    assert (packed.ancestor(1), packed.ancestor(3)) == (st2, packed)
    assert [st2 < packed, st1 < packed, packed < packed, packed > base] == [1, 0, 0, 1]
    with pytest.raises(hfsolve.InputError):
        Product((0, 1))
