"""What the model of every result can do in Keras's own ways: `get_config`, `save`, `export` and `predict`."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from functools import partial
from itertools import islice
from typing import Any, Self

import keras
import numpy as np
import tensorflow as tf

from ..base.archive import StrPath
from ..base.checks import check_count
from ..base.keras_registry import PACKAGE
from ..base.quiet import start_tensorflow

FORMAT = 2  # of the config. The names of the classes, and of the attributes that hold layers, are part of it

Config = dict[str, Any]
Endpoints = dict[str, tuple[Callable[..., Any], list[Any]]]  # by name, a function and its signature

registered = keras.saving.register_keras_serializable(PACKAGE)

_BATCH = 4096
_PYTHON_OPERATIONS = {"PyFunc", "PyFuncStateless", "EagerPyFunc"}


class StoredModel(keras.Model):
    """A call is `call(prepared(...))`. The config holds numbers and names alone, and never a function."""

    def __init__(self, name: str) -> None:
        start_tensorflow()
        super().__init__(dtype="float64", name=name)

    def prepared(self, *arguments: Any, **named: Any) -> Any:
        """Checks a call's arguments, and makes arrays of them with the points along the first axis."""
        raise NotImplementedError

    def description(self) -> Config:
        """What `rebuilt` needs, apart from the weights."""
        raise NotImplementedError

    @classmethod
    def rebuilt(cls, config: Config) -> Self:
        raise NotImplementedError

    def endpoints(self) -> Endpoints:
        """Those of a SavedModel, in TensorFlow operations alone. The first is `serve`."""
        raise NotImplementedError

    def __call__(self, *arguments: Any, training: bool | None = None, **named: Any) -> Any:
        return super().__call__(self.prepared(*arguments, **named), training=training)

    def get_config(self) -> Config:
        described = {"format": FORMAT, "name": self.name, "trainable": self.trainable, **self.description()}
        return json.loads(json.dumps(described, default=lambda array: array.tolist()))

    @classmethod
    def from_config(cls, config: Config, custom_objects: Mapping[str, Any] | None = None) -> Self:
        if not isinstance(config.get("format"), int):
            raise ValueError(f"This is not the config of a {cls.__name__}. Give what its get_config() returned.")
        if config["format"] > FORMAT:
            raise ValueError(
                f"The model has format {config['format']}, which is newer than this release. Upgrade reliability_tf."
            )
        # A scope hides the one around it, which is how `load_model` passes its own.
        with keras.saving.custom_object_scope(dict(custom_objects)) if custom_objects else nullcontext():
            model = cls.rebuilt(config)
        model.name, model.trainable = config["name"], config["trainable"]
        return model

    def get_build_config(self) -> None:
        """It is built as it is made."""

    def predict(
        self, x: Any, batch_size: int | None = None, verbose: Any = 0, steps: int | None = None, callbacks: Any = None
    ) -> Any:
        """As a call, with its checks, but in batches and into NumPy. Keras's own would round `x` to float32."""
        size = _BATCH if batch_size is None else check_count(batch_size, "batch_size")
        listeners = keras.callbacks.CallbackList(
            callbacks, add_progbar=bool(verbose), model=self, verbose=verbose, epochs=1, steps=steps
        )
        outputs = []
        listeners.on_predict_begin()
        for index, batch in enumerate(islice(self._batches(x, size), steps)):
            listeners.on_predict_batch_begin(index)
            outputs.append(super().__call__(batch, training=False))
            listeners.on_predict_batch_end(index, {"outputs": outputs[-1]})
        listeners.on_predict_end()
        return tf.nest.map_structure(lambda *parts: np.concatenate(parts), *outputs)

    def predict_on_batch(self, x: Any) -> Any:
        return self.predict(x)

    def arguments_in(self, x: Any) -> tuple[Any, ...]:
        """A call's arguments, from what `predict` was given. A dataset may pair them with targets."""
        return (x[0] if isinstance(x, tuple) and len(x) in (1, 2, 3) and np.ndim(x[0]) != 1 else x,)

    def _batches(self, x: Any, size: int) -> Iterator[Any]:
        if isinstance(x, keras.utils.PyDataset):
            x = map(x.__getitem__, range(len(x)))
        for part in x if isinstance(x, tf.data.Dataset | Iterator) else [x]:
            plain = tf.nest.map_structure(lambda each: each.numpy() if tf.is_tensor(each) else each, part)
            prepared = self.prepared(*self.arguments_in(plain))
            arrays = tf.nest.flatten(prepared)
            for start in range(0, max(1, *map(len, arrays)), size):
                batch = [each if len(each) == 1 else each[start : start + size] for each in arrays]
                yield tf.nest.pack_sequence_as(prepared, batch)

    def export(
        self,
        filepath: StrPath,
        format: str = "tf_saved_model",
        verbose: bool | None = None,
        input_signature: list[Any] | None = None,
    ) -> None:
        """Write a SavedModel, whose `serve` takes the arguments of a call and needs only TensorFlow."""
        if format != "tf_saved_model":
            raise ValueError(f"This model exports only as 'tf_saved_model', not {format!r}. Convert from that.")
        archive = keras.export.ExportArchive()
        archive.track(self)
        for name, (function, signature) in self.endpoints().items():
            signature = input_signature if input_signature and name == "serve" else signature
            traced = tf.function(partial(function), input_signature=signature, autograph=False)
            _refuse_python(traced.get_concrete_function().graph)
            archive.add_endpoint(name, traced)
        archive.write_out(str(filepath), verbose=bool(verbose))


def _refuse_python(graph: tf.Graph) -> None:
    """Such a graph would be written without complaint, and fail in any other process."""
    definition = graph.as_graph_def()
    nodes = [*definition.node, *(node for each in definition.library.function for node in each.node_def)]
    if any(node.op in _PYTHON_OPERATIONS for node in nodes):
        raise ValueError(
            "A function of the problem calls tf.numpy_function or tf.py_function, which a SavedModel cannot hold. "
            "Write it with TensorFlow operations or rt.tabulated, or use model.save."
        )
