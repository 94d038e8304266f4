"""What was made of the user's files, and what needs their attention."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ....models.support.printing import escaped, listed


@dataclass
class Account:
    """Of one file. A column without a role was not used."""

    key: str  # the scenario's key that names it
    path: str
    form: str = ""
    titles: list[str] = field(default_factory=list)
    roles: dict[int, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused_keys: dict[str, str] = field(default_factory=dict)  # why each has no effect

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def unused(self) -> list[int]:
        return [n for n, title in enumerate(self.titles) if title and n not in self.roles]

    def note(self) -> str:
        unused = [f"not used: {listed(self.titles[n] for n in self.unused)}"] * bool(self.unused)
        return f"{self.name}: {'; '.join(self.remarks + unused)}"

    def describe(self) -> dict[str, Any]:
        return {
            "file": escaped(self.name),
            "format": escaped(self.form),
            "columns": {
                escaped(self.titles[n] or f"column {n + 1}"): escaped(role)
                for n, role in sorted(self.roles.items())
            },
            "unused": [escaped(self.titles[n]) for n in self.unused],
        }


class Findings:
    """A remark says what was understood. A warning is for what may not be what the user meant."""

    def __init__(self) -> None:
        self.accounts: list[Account] = []
        self.remarks: list[str] = []
        self._warnings: list[str] = []

    def about(self, key: str, path: str) -> Account:
        self.accounts.append(Account(key, path))
        return self.accounts[-1]

    def warn(self, *texts: str | None) -> None:
        self._warnings += filter(None, texts)

    @property
    def warnings(self) -> list[str]:
        of_files = [f"{file.name}: {text}" for file in self.accounts for text in file.warnings]
        return list(map(escaped, of_files + self._warnings))

    @property
    def notes(self) -> list[str]:
        """What was understood."""
        return list(map(escaped, [file.note() for file in self.accounts] + self.remarks))
