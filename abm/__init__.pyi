from .agents.community import Community as Community
from .agents.individual import Individual as Individual
from .neutral.agents import NeutralModel as NeutralModel
from .neutral.community import NeutralCommunity as NeutralCommunity
from .neutral.samplers import neutral_sample as neutral_sample
from .neutral.samplers import stationary_state as stationary_state
