"""The key of the compiled code's cache."""

import re

from known import ROOT

from hfsolve.core.runtime.compilation import kernel_files


def test_a_change_to_any_compiled_code_changes_the_key():
    sources = [
        path
        for folder in ("app", "core", "heuristics", "models", "validation")
        for path in (ROOT / folder).rglob("*.py")
    ]
    compiled = {
        path.name
        for path in sources
        if re.search(r"@(kernel|inner|large_inner)\b", path.read_text())
    }
    assert len(compiled) > 3
    assert compiled | {"lags.py", "line_kernel.py", "network.py", "compilation.py"} == {
        path.name for path in kernel_files()
    }
