from .concentration import cr as cr
from .concentration import hhi as hhi
from .concentration import survivors as survivors
