"""What pyproject.toml says is what the folders hold."""

import tomllib

from known import ROOT

SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"][
    "setuptools"
]


def test_every_package_is_listed():
    """One that is left out would be missing from the wheel, and from nowhere else."""
    found = {
        ".".join([package, *source.parent.relative_to(ROOT / folder).parts])
        for package, folder in SETUPTOOLS["package-dir"].items()
        for source in (ROOT / folder).rglob("*.py")
    }
    assert SETUPTOOLS["packages"] == sorted(found)
