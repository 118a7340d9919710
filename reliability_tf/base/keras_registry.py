"""Lets `keras.models.load_model` find our models after a bare `import reliability_tf`, which loads no Keras.

Keras looks a stored class up in its registry, and imports nothing that a file names. So the registry gets a stand-in
for each model as soon as Keras is loaded, by whoever loads it, and the stand-in imports the model when it is needed.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

PACKAGE = "reliability_tf"  # with a class's name, this is stored in every .keras file

_MODULES = {
    "PINN": "networks.pinn",
    "Regressor": "networks.regressor",
    "LatentNetwork": "networks.latent",
    "DeepONet": "networks.deeponet",
    "ResponseModel": "density.characteristics.model",
    "ConditionalDensity": "density.collocated.model",
}


@dataclass(frozen=True)
class _StandIn:
    name: str

    def from_config(self, config: dict[str, Any]) -> Any:
        return getattr(import_module(f"{PACKAGE}.{_MODULES[self.name]}"), self.name).from_config(config)


def register_models() -> None:
    """Now if Keras is loaded, and else when it is."""
    if hasattr(keras := sys.modules.get("keras"), "saving"):
        _register(keras)
    else:
        sys.meta_path.insert(0, _Finder())


def _register(keras: Any) -> None:
    if hasattr(getattr(keras, "saving", None), "get_custom_objects"):  # an old Keras must still import
        for name in _MODULES:
            keras.saving.get_custom_objects().setdefault(f"{PACKAGE}>{name}", _StandIn(name))


class _Finder:
    """Finds Keras as the other finders do, and nothing else."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name != "keras":
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            if (spec := finder.find_spec(name, path, target)) and spec.loader:
                spec.loader = _Loader(spec.loader, self)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    """Leaves no trace of itself, or of its finder, once Keras is loaded."""

    def __init__(self, loader: Any, finder: _Finder) -> None:
        self._loader, self._finder = loader, finder

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)
        if self._finder in sys.meta_path:
            sys.meta_path.remove(self._finder)
