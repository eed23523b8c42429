from .agents.community import Community as Community
from .agents.individual import Individual as Individual
