import numpy as np
from hypothesis import given, strategies as st

from fstalign.models.loglinear.features.index import ABSENT, FeatureIndex, feature_code, split_code

templates, keys = st.integers(0, 126), st.integers(0, 20) | st.integers(0, 2**56 - 1)
codes = st.builds(feature_code, st.just(0) | templates, keys)
firings = st.lists(st.tuples(codes, st.sampled_from([0, 1, -0.5])), max_size=60)


def look_up(index, fired):
    result = np.full(len(fired), 12345, np.uint32)
    values = np.array([value for _, value in fired], np.float32)
    index.numbers(np.array([code for code, _ in fired], np.int64), values, result)
    return result.tolist()


@given(templates, keys)
def test_a_code_splits_into_its_parts(template, key):
    assert 0 < feature_code(template, key) < 2**63
    assert split_code(feature_code(template, key)) == (template, key)


@given(st.lists(codes, unique=True), st.lists(firings, max_size=4), st.booleans())
def test_the_index_is_a_dictionary_in_order_of_first_sight(known, batches, can_grow):
    index = FeatureIndex(np.array(known, np.int64), can_grow=can_grow)
    numbers = {code: number for number, code in enumerate(known, 1)}
    for fired in [*batches, [(code, 1) for code in known]]:
        for code, value in fired:
            if value and can_grow:
                numbers.setdefault(code, len(numbers) + 1)
        assert look_up(index, fired) == [
            numbers.get(code, ABSENT) if value else ABSENT for code, value in fired
        ]
        assert (index.size, index.codes().tolist()) == (len(numbers) + 1, list(numbers))


def test_numbers_survive_many_growths():
    index = FeatureIndex(np.zeros(0, np.int64), can_grow=True)
    fired = [(feature_code(3, key << 28), 1) for key in range(20_000)]
    assert look_up(index, fired + fired) == 2 * list(range(1, 20_001))
