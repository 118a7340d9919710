"""Keeps TensorFlow's start-up messages off the screen, unless the user has chosen their level."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_LEVEL = "TF_CPP_MIN_LOG_LEVEL"


@contextmanager
def quiet_import() -> Iterator[None]:
    """TensorFlow reads its level once, as it loads, so the environment is put back for the user's own programs."""
    if _LEVEL in os.environ or "tensorflow" in sys.modules:
        yield
        return
    os.environ[_LEVEL] = "3"  # it reports the absence of a GPU as an error
    try:
        with _standard_error_discarded():  # on some processors it announces oneDNN, whatever the level
            yield
    finally:
        os.environ.pop(_LEVEL, None)


@cache
def start_tensorflow() -> None:
    """If the user imported it first, its search for devices, first compilation and first session still print."""
    import keras
    import tensorflow as tf

    if (backend := keras.backend.backend()) != "tensorflow":
        raise RuntimeError(
            f"Keras is set to run on {backend}, and these networks need TensorFlow. "
            "Set KERAS_BACKEND=tensorflow before Python starts."
        )
    if _LEVEL not in os.environ:
        with _standard_error_discarded(), tf.init_scope():
            tf.function(tf.square, jit_compile=True, autograph=False)(tf.constant(1.0))
            with (
                tf.Graph().as_default(),
                tf.compat.v1.Session(config=tf.compat.v1.ConfigProto(device_count={"GPU": 0})) as session,
            ):
                session.run(tf.square(1.0))


@contextmanager
def _standard_error_discarded() -> Iterator[None]:
    """By its descriptor, since the messages come from C++."""
    try:
        kept = os.dup(2)
    except OSError:  # a windowed program has none
        yield
        return
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
