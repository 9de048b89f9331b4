import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gapso.engine.merit import Merit

sizes = st.integers(-40, 40).map(lambda power: 10.0**power)
signed = st.tuples(st.sampled_from([-1, 1]), sizes).map(np.prod)


@given(st.lists(st.tuples(signed, signed), min_size=2, max_size=12))
def test_merits_follow_the_feasibility_rules_across_batches(points):
    merit = Merit()
    merits = [merit(np.array([value]), np.array([[limit]]))[0] for value, limit in points]
    rules = [(1, limit) if limit > 0 else (0, value) for value, limit in points]
    for one, first in zip(merits, rules, strict=True):
        assert [one < other for other in merits] == [first < second for second in rules]


def test_a_failure_ranks_behind_every_infeasible_point():
    merits = Merit()(np.array([1.0, np.inf, np.inf]), np.array([[1e300], [1e-300], [np.nan]]))
    assert merits[0] < merits[1] < merits[2]


def test_a_merit_gives_back_the_objective_of_a_feasible_point_only():
    merit = Merit(height=1e-3)
    objective = np.array([-5, 1e-3, 2, 1e300, 2, np.inf])
    merits = merit(objective, np.array([[0], [0], [-1], [0], [1e-300], [0]]))
    found = [merit.to_objective(one) for one in merits.tolist()]
    np.testing.assert_allclose(found, [-5, 1e-3, 2, 1e300, np.inf, np.inf], rtol=1e-11)
