"""Print pip constraints that pin each dependency to the lowest version in pyproject.toml."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [name for names in project["optional-dependencies"].values() for name in names]
for requirement in project["dependencies"] + extras:
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))
