"""Every kind of model that a result holds, through Keras's own `save`, `export`, `get_config` and `predict`.

None of that depends on the training, so most of the networks keep their random first weights.
"""

import json
import pickle
import subprocess
import sys
import zipfile

import keras
import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt
from reliability_tf.density.collocated.domain import Domain
from reliability_tf.density.collocated.model import conditional_model
from reliability_tf.density.collocated.networks import DensityLSTM, DensityMLP
from reliability_tf.density.collocated.standard_map import StandardMap
from reliability_tf.networks.deeponet import DeepONet
from reliability_tf.networks.latent import LatentNetwork
from reliability_tf.networks.regressor import Regressor, ReluMLP, Standardisation
from reliability_tf.pinns.set_up import network_settings, untrained_model

FUNCTIONS = """
def cooling(p, net):
    return 1 + p.t * net

def plate(p, net, last=4.0):
    return rt.tabulated([0, 0.3, 0.999, 1], [1, 3, 2, last])(p.t) * p.c + p.w[:, 1] * p.x * net

def initial(p):
    return 2 * p.k

OWN = {"pinn": {"u": cooling}, "plate": {"u": plate}, "characteristics": {"initial": initial}}
OWN["connected"] = OWN["pinn"]
"""
exec(FUNCTIONS, own := {"rt": rt})
OWN = own["OWN"]

LOAD = f"""
import pickle, sys
import reliability_tf as rt
assert "keras" not in sys.modules and "tensorflow" not in sys.modules
import keras
assert not any("reliability_tf" in type(each).__module__ for each in sys.meta_path)
{FUNCTIONS}
calls = pickle.load(open("calls.pickle", "rb"))
models = {{name: keras.models.load_model(name + ".keras", custom_objects=OWN.get(name)) for name in calls}}
pickle.dump({{name: models[name](*call) for name, call in calls.items()}}, open("answers.pickle", "wb"))
"""
SERVE = """
import pickle, sys
import tensorflow as tf
calls = pickle.load(open("calls.pickle", "rb"))
models = {name: tf.saved_model.load(name) for name in calls}
answers = {name: models[name].serve(*call) for name, call in calls.items()}
assert "reliability_tf" not in sys.modules
pickle.dump(answers, open("answers.pickle", "wb"))
"""
POINT = {"x": [0.5], "y": [0.5], "t": [0.5], "w": [[1.0, 2.0]]}


def plate_model(rng):
    """With a shape, a hole, a period, a break, a table, a vector, a constant, and a network for each field."""
    shape = rt.polygon([(0, 0), (4, 0), (4, 1), (3, 2), (0, 2)], holes=[rt.disk((2, 1), 0.5)])
    problem = rt.PhysicsProblem(
        inputs={"w": rt.iid(rt.normal(mean=1, std=0.1), 2), "c": 3.0},
        domain={("x", "y"): shape, "t": (0, 1)},
        fields={"u": OWN["plate"]["u"], "v": None},
        residual=lambda p: [p.diff("u", "t") - p.v, p.diff("v", "x") - p.u],
        limit_state=lambda s: s.u(x=1, y=1, t=1),
        breaks={"t": [0.4]},
        periodic=["t"],
    )
    settings = network_settings(problem, 1, 4, "sin", None, 2.0) | {"separate_networks": True}
    return untrained_model(problem, settings, rng), problem.inputs.sample(5, rng=rng)["w"]


@pytest.fixture(scope="module")
def cases(cooled, connected):
    """Each model, with the arguments of a call."""
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 5)
    plate, w = plate_model(rng)
    scalings = Standardisation(np.array([1e6, 0.1]), np.array([1e-2, 1.0])), Standardisation.of(np.arange(4.0))
    points = (scalings[0].centre + scalings[0].spread * rng.standard_normal((5, 2)),)  # float32 would lose the first
    layout = {"depth": 2, "width": 2, "sensors": 3, "reach": 4.0, "stacked": True, "paired": False}
    inputs = {"k": rt.gumbel(mean=1, std=0.2), "a": rt.uniform(1, 2)}
    problem = rt.DensityProblem(
        inputs,
        lambda p: p.a * p.k,
        initial=OWN["characteristics"]["initial"],
        time=(0, 1),
        correlation={("k", "a"): 0.5},
    )
    domain, sample = Domain(problem.dynamics, None), problem.inputs.sample(5, rng=rng)
    given = (2 * sample["k"] + t, t, sample)
    return {
        "pinn": (cooled.model, ({"t": t, "k": t + 0.5},)),
        "connected": (connected.model, ({"t": t, "k": t + 0.5},)),
        "plate": (plate, ({"x": 3 * t, "y": np.array([2.0]), "t": t, "w": w},)),
        "plain": (Regressor([ReluMLP([2, 8, 1], rng)], *scalings), points),
        "latent": (LatentNetwork(1, 8, *scalings, rng), points),
        "deeponet": (DeepONet(*scalings, rng, **layout, initialisation="uniform"), points),
        "characteristics": (rt.deep_pdem(problem, tolerance=0.05, progress=False, rng=0).model, ({"t": t, **sample},)),
        "mlp": (conditional_model(DensityMLP(domain, 1, 4, "swish", None, rng), domain), given),
        "lstm": (conditional_model(DensityLSTM(domain, 1, 2, (8, 4, 4), False, True, rng), domain), given),
    }


@pytest.fixture(scope="module")
def folder(cases, tmp_path_factory):
    path = tmp_path_factory.mktemp("keras")
    for name, (model, _) in cases.items():
        model.save(path / f"{name}.keras")
        model.export(path / name)
    (path / "calls.pickle").write_bytes(pickle.dumps({name: call for name, (_, call) in cases.items()}))
    return path


def assert_same(answer, name, cases):
    model, call = cases[name]
    # A variant's stored model reads its inputs' distributions from tables. The others differ by rounding alone.
    tolerance = 1e-6 if name in ("mlp", "lstm") else 1e-12
    for found, expected in zip(tf.nest.flatten(answer), tf.nest.flatten(model(*call)), strict=True):
        assert np.ptp(expected) > 0, name
        np.testing.assert_allclose(found, expected, tolerance, err_msg=name)


@pytest.mark.parametrize("script", [LOAD, SERVE], ids=["load_model", "SavedModel"])
def test_a_fresh_process_gets_the_same_answers(cases, folder, script):
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    answers = pickle.loads((folder / "answers.pickle").read_bytes())
    for name in cases:
        assert_same(answers[name], name, cases)


def test_a_config_is_plain_json_and_rebuilds_the_model(cases):
    for name, (model, call) in cases.items():
        config = json.loads(json.dumps(model.get_config(), allow_nan=False))
        twin = type(model).from_config(config, OWN.get(name))
        twin.set_weights(model.get_weights())
        assert_same(twin(*call), name, cases)
        assert twin.get_config() == config
    with pytest.raises(ValueError, match="newer than this release"):
        type(model).from_config(config | {"format": config["format"] + 1})


def test_predict_is_a_call_in_batches(cases):
    for name, (model, call) in cases.items():
        assert_same(model.predict(call if len(call) > 1 else call[0], batch_size=2), name, cases)
    model, (points,) = cases["pinn"]
    assert_same(model.predict(tf.data.Dataset.from_tensor_slices(points).batch(2)), "pinn", cases)


@pytest.mark.parametrize(
    ("name", "x", "message"),
    [
        ("pinn", {"t": tf.constant([0.5, 2.0]), "k": 1}, "t=2, outside the domain"),
        ("pinn", {"t": [0, 1], "k": [1, 1, 1]}, "different lengths"),
        ("plate", POINT | {"x": [2.0], "y": [1.0]}, r"in holes\[0\]"),
        ("characteristics", {"t": 3, "k": 1, "a": 1}, "outside the window"),
        ("lstm", (1, 3, {"k": 1, "a": 1.5}), "outside the window"),
        ("latent", np.ones((3, 4)), r"shape \(n, 2\)"),
    ],
)
def test_predict_checks_its_points_before_and_after_loading(cases, folder, name, x, message):
    for model in (cases[name][0], keras.models.load_model(folder / f"{name}.keras", OWN.get(name))):
        with pytest.raises(ValueError, match=message):
            model.predict(x)


def test_a_saved_model_refuses_points_outside_the_domain(folder):
    served = tf.saved_model.load(folder / "plate")
    for x, y in ((3.5, 1.5), (2.5, 1.0), (0.0, 0.0), (1.0, 1.0)):  # on the edges, and inside
        assert np.isfinite(served.serve(POINT | {"x": [x], "y": [y]})["u"]).all()
    for change in ({"t": [1.1]}, {"x": [2.0], "y": [1.2]}, {"x": [3.6], "y": [1.5]}):
        with pytest.raises(tf.errors.InvalidArgumentError, match="outside the domain"):
            served.serve(POINT | change)


def test_the_other_endpoints(cases, folder):
    model, (points,) = cases["latent"]
    served = tf.saved_model.load(folder / "latent")
    np.testing.assert_allclose(served.decode(served.encode(points)), model(points), 1e-12)
    model, served = cases["deeponet"][0], tf.saved_model.load(folder / "deeponet")
    np.testing.assert_allclose(served.operator(points[:2], points), model.operator(points[:2], points), 1e-12)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("pinn", {}, r"needs the output transform of 'u'.*custom_objects=\{'u': function\}"),
        ("pinn", {"u": lambda p, net: 1 + 1.001 * p.t * net}, "is not the output transform"),
        ("pinn", {"u": lambda p, net: 1 + p.x * net}, "is not the output transform"),
        ("plate", {"u": lambda p, net: OWN["plate"]["u"](p, net, last=4.1)}, "is not the output transform"),
        ("characteristics", {}, r"custom_objects=\{'initial': function\}"),
        ("characteristics", {"initial": lambda p: 2 * p.a}, "is not the problem's initial"),
    ],
)
def test_a_missing_or_changed_function_is_refused(folder, name, given, message):
    with pytest.raises(ValueError, match=message):
        keras.models.load_model(folder / f"{name}.keras", custom_objects=given)


def test_a_file_names_no_function(folder):
    with zipfile.ZipFile(folder / "plate.keras") as file:
        config = file.read("config.json").decode()
    assert config.count("class_name") == 1


def test_a_transform_in_numpy_is_not_exported(cooling, tmp_path):
    def transform(p, net):
        return tf.ensure_shape(tf.numpy_function(np.cos, [p.k], p.k.dtype), p.k.shape) + p.t * net

    problem = rt.PhysicsProblem(**cooling | {"fields": {"u": transform}})
    model = untrained_model(problem, network_settings(problem, 1, 2, "tanh", None, 1.0), np.random.default_rng(0))
    with pytest.raises(ValueError, match="a SavedModel cannot hold"):
        model.export(tmp_path / "model")


@pytest.mark.parametrize(
    ("second", "correlation"),
    [
        (rt.weibull(mean=2, cov=0.5), {("a", "b"): rt.copula("clayton", tau=0.3)}),
        (rt.conditional(lambda a: rt.normal(mean=2 * a, std=0.3 * a)), None),
    ],
    ids=["copula", "conditional"],
)
def test_the_tables_undo_a_curved_dependence(second, correlation):
    inputs = rt.Problem(
        {"a": rt.lognormal(mean=1, cov=0.3), "b": second}, lambda a, b: a, correlation=correlation
    ).inputs
    u = np.random.default_rng(0).uniform(-3.5, 3.5, (200, 2))
    variables = tf.constant(np.array(list(inputs.from_standard(u).values())))
    np.testing.assert_allclose(StandardMap.of(inputs)(variables), u.T, atol=1e-3)  # what it promises
