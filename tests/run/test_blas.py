import pytest
from threadpoolctl import ThreadpoolController

import gapso

BLAS = ThreadpoolController().select(user_api="blas").lib_controllers


@pytest.mark.skipif(not BLAS, reason="this BLAS has no thread setting")
def test_the_search_gets_one_thread_and_the_objective_keeps_its_own():
    library, seen = BLAS[0], {"search": set(), "objective": set()}

    class Watching(gapso.Behavior):
        def propose(self, swarm, members, rng):
            seen["search"].add(library.get_num_threads())
            return rng.random((len(members), 1))

    def objective(x):
        seen["objective"].add(library.get_num_threads())
        return x[0]

    with ThreadpoolController().limit(limits=2):
        gapso.minimize(objective, [(0, 1)], budget=40, config={"behaviors": [Watching()]})
        assert library.get_num_threads() == 2
    assert seen == {"search": {1}, "objective": {2}}


@pytest.mark.skipif(not BLAS, reason="this BLAS has no thread setting")
def test_threads_that_the_objective_turns_on_are_soon_kept_from_the_search():
    library = BLAS[0]
    seen = []

    class Watching(gapso.Behavior):
        def propose(self, swarm, members, rng):
            seen.append(library.get_num_threads())
            return rng.random((len(members), 1))

    def objective(x):
        library.set_num_threads(2)
        return x[0]

    config = {"behaviors": [Watching()], "population": 1}
    with ThreadpoolController().limit(limits=1):
        gapso.minimize(objective, [(0, 1)], budget=60, config=config)
    assert set(seen[20:]) == {1}
