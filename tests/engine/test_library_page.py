import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "library.md"


def test_the_examples_of_the_library_page_run_in_order():
    names = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL):
        exec(block, names)
    assert abs(names["fit"].parameters["rho"] - 0.5) < 3 * names["fit"].std_errors["rho"]
    assert names["later"].residuals().tail_probability[-1] < 1e-3
    assert "coef_promotion" in names["chosen"].parameters
