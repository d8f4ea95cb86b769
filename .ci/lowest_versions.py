"""Print pip constraints that pin each dependency to the lowest version in pyproject.toml."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [name for names in project["optional-dependencies"].values() for name in names]
for requirement in project["dependencies"] + extras:
    # A marker keeps its own ">=", so that each Python gets exactly one pin of a package.
    versions, semicolon, marker = requirement.partition(";")
    if ">=" in versions:
        print(versions.replace(">=", "==") + semicolon + marker)
