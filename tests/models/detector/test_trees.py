import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from neurofold.models.detector.trees import Trees


@pytest.mark.parametrize("depth", [1, 4])
def test_they_give_what_scikit_learn_gives(depth):
    x = np.random.default_rng(0).normal(size=(300, 5)).astype(np.float32)
    y = x[:, 0] * x[:, 1] + x[:, 2] + 1
    classes = HistGradientBoostingClassifier(max_iter=10, max_depth=depth).fit(x, y > 0)
    number = HistGradientBoostingRegressor(max_iter=10, max_depth=depth).fit(x, y)
    logits, values = classes.decision_function(x), number.predict(x)
    np.testing.assert_allclose(Trees.of(classes)(x.T), logits, atol=1e-5)
    both = Trees.mean([Trees.of(classes), Trees.of(number)])
    np.testing.assert_allclose(both(x.T), (logits + values) / 2, atol=1e-5)
    with pytest.raises(ValueError, match="these 1 features"):
        both(x.T[:1])
