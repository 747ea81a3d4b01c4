"""Finds the line of every key and array item in valid TOML, which `tomllib` does not keep."""

import re
import tomllib
from collections.abc import Iterator

KeyPath = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"'''
    r"""|'''.*?'{3,5}|'[^']*'|#[^\n]*|[\[\]{}=,.\n]|[^\s\[\]{}=,.#"']+""",
    re.DOTALL,
)


def key_lines(text: str) -> dict[KeyPath, int]:
    return _Scanner(text).scan()


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match.group()
        if token[0] != "#":
            yield token, line
        line += token.count("\n")


class _Scanner:
    def __init__(self, text: str) -> None:
        self._tokens = _tokens(text)
        self._lines: dict[KeyPath, int] = {}
        self._last_index: dict[KeyPath, int] = {}
        self._token, self._line = "\n", 1

    def scan(self) -> dict[KeyPath, int]:
        table: KeyPath = ()
        while self._skip("\n"):
            if self._token == "[":
                table = self._header()
            else:
                self._pair(table)
        return self._lines

    def _advance(self) -> None:
        self._token, self._line = next(self._tokens, ("", self._line))

    def _skip(self, *tokens: str) -> str:
        while self._token in tokens:
            self._advance()
        return self._token

    def _key(self, path: KeyPath, end: str) -> KeyPath:
        while (token := self._skip(".")) not in (end, ""):
            if path in self._last_index:
                path = (*path, self._last_index[path])
            path = (*path, tomllib.loads(f"k={token}")["k"] if token[0] in "\"'" else token)
            self._lines.setdefault(path, self._line)
            self._advance()
        return path

    def _header(self) -> KeyPath:
        self._advance()
        is_array = self._token == "["
        self._skip("[")
        path = self._key((), "]")
        if is_array:
            self._last_index[path] = self._last_index.get(path, -1) + 1
            path = (*path, self._last_index[path])
        self._lines[path] = self._line
        self._skip("]")
        return path

    def _pair(self, table: KeyPath) -> None:
        path = self._key(table, "=")
        self._advance()
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        closer = {"[": "]", "{": "}"}.get(self._token)
        self._advance()
        if closer is None:
            while self._token not in ("", "\n", ",", "]", "}"):
                self._advance()
            return
        index = 0
        while self._skip("\n", ",") not in (closer, ""):
            if closer == "}":
                self._pair(path)
            else:
                self._lines[(*path, index)] = self._line
                self._value((*path, index))
                index += 1
        self._advance()
