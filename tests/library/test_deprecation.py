import inspect

import pytest

from retrofit.library.deprecation import deprecated


@deprecated("0.2", "`head_m`")
def lift(flow, speed=1.0):
    """Return the head."""
    return flow * speed


def test_a_deprecated_function_works_and_warns_its_caller():
    words = "lift is deprecated since Retrofit 0.2. Use `head_m`."
    with pytest.warns(FutureWarning, match=words) as caught:
        assert lift(4, speed=0.5) == 2
    assert caught[0].filename == __file__
    assert lift.__doc__ == f"{words}\n\nReturn the head."
    assert str(inspect.signature(lift)) == "(flow, speed=1.0)"
