"""Names of numbered pictures, such as frames/%05d.png."""

import os
import re
from dataclasses import dataclass
from typing import Self

_TEXT = r"((?:[^%]|%%)*)"
_PATTERN = re.compile(_TEXT + r"%([0-9]{0,2})d" + _TEXT)


@dataclass(frozen=True)
class Pattern:
    folder: str
    before: str
    digits: int
    after: str

    @classmethod
    def parse(cls, path: str) -> Self | None:
        """None unless the last part of `path` has exactly one %d or %0Nd. Beside it, %% stands for %."""
        folder, name = os.path.split(path)
        if match := _PATTERN.fullmatch(name):
            return cls(folder, match[1].replace("%%", "%"), int(match[2] or 0), match[3].replace("%%", "%"))
        return None

    def path(self, number: int) -> str:
        return os.path.join(self.folder, f"{self.before}{str(number).zfill(self.digits)}{self.after}")

    def existing_numbers(self) -> list[int]:
        """In rising order."""
        numbered = re.compile(f"{re.escape(self.before)}([0-9]+){re.escape(self.after)}")
        matches = filter(None, map(numbered.fullmatch, os.listdir(self.folder or os.curdir)))
        return sorted(int(match[1]) for match in matches if match[1] == str(int(match[1])).zfill(self.digits))
