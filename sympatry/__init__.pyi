from abm import *  # noqa: F403
from experiments import *  # noqa: F403
from market import *  # noqa: F403
from ode import *  # noqa: F403

from .errors import InputError as InputError
from .errors import RunError as RunError
from .exporting import export as export
from .model.catalogue import get_model as get_model
from .model.model import Model as Model
from .model.rules import Rule as Rule
from .scenario.files import load_scenario as load_scenario
from .scenario.scenario import Scenario as Scenario
from .trajectories import Trajectories as Trajectories
