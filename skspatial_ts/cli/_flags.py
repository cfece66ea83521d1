"""Messages name Python's keywords. The command shows them as its flags."""

import json
import re

from .._workflow._options import NAMES

_PAIR = r'"(?:[^"\\]|\\.)*": "(?:[^"\\]|\\.)*"'
_SELECT = re.compile(rf"select=(\{{{_PAIR}(?:, {_PAIR})*\}})")
# A model's own parameters may be named like an option, and hold what no flag could.
_KEYWORD = re.compile(rf'(?<![-"\w/])({"|".join(NAMES)})=(True|False|None|(?![(\w]))(["\[]?)')


def with_flags(message: str) -> str:
    return _KEYWORD.sub(_flag, _SELECT.sub(_selections, message))


def _selections(match: re.Match[str]) -> str:
    return " ".join(f'--select "{key}={value}"' for key, value in json.loads(match[1]).items())


def _flag(match: re.Match[str]) -> str:
    name, constant, start = match.groups()
    flag = f"--{'no-' * (constant == 'False')}{name.replace('_', '-')}"
    value = "none" if constant == "None" else start
    return f"{flag} {value}" if value else flag
