"""A mapping whose values are computed when they are first read."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any


class Lazy(Mapping[str, Any]):
    def __init__(self, names: Iterable[str], compute: Callable[[str], Any], known: Mapping[str, Any]) -> None:
        self._names, self._compute, self._known = dict.fromkeys([*names, *known]), compute, dict(known)

    def __getitem__(self, name: str) -> Any:
        if name not in self._names:
            raise KeyError(name)
        if name not in self._known:
            self._known[name] = self._compute(name)
        return self._known[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
