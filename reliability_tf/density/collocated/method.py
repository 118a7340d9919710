"""The paper's method, as an algorithm."""

import math

from ...base.archive import StrPath
from ...base.progress import Report, reporter
from ...training.checkpoint import Checkpoint
from ...training.loop import train
from ..problem import DensityProblem
from .domain import Domain
from .loss import DensityLoss
from .result import CollocatedDensity, Training, checked_density
from .sampling import Sampler
from .stages import Resampling, optimiser_for
from .variants import Settings, network_for, with_mesh


def train_on_residual(
    problem: DensityProblem, settings: Settings, checkpoint: StrPath | None, progress: bool | Report
) -> CollocatedDensity:
    """Fit a network to the generalised density evolution equation (Pourtakdoust and Khodabakhsh 2022, Figure 2)."""
    # 1. A box in (x, θ, t) that holds the response, and an MLP or an LSTM for the density in it (section 3.2).
    domain = Domain(problem.dynamics, settings.smoothing)
    settings = with_mesh(settings, domain)
    network = network_for(domain, settings)
    first = network.model.flat_weights()
    # 2. Collocation points from a Latin hypercube, and drawn by the density's gradient (Eq. 16).
    sampler = Sampler(domain, settings.points, settings.condition_points, settings.fraction)
    # 3. The residual and the initial condition, each divided by its first value (Eq. 13 to 15).
    loss = DensityLoss(network, sampler, settings.batch, settings.seed)
    loss.calibrate(first)
    # 4. Minimise that by L-BFGS or Adam, drawing new points as the network changes.
    stage = Resampling(optimiser_for(loss, settings), loss, settings.redraw_every)
    store = None if checkpoint is None else Checkpoint(checkpoint, settings.fixed(), domain.fingerprint())
    with reporter(progress) as report:
        weights, history = train([stage], first, lambda _: math.nan, report, store)
    network.assign(weights)
    # 5. Integrate the inputs out (Eq. 10), and check the answer against integrated trajectories.
    end = history.stops[-1].iterations
    training = Training(history, stage.last_points(first, weights, end), stage.unseen_loss(weights, end))
    return checked_density(problem, settings, domain, network, training)
