"""What the results of all neutral fits share."""

from experiments.neutrality.fitting.told import SampleReport
from experiments.output.result import Result


class Fitted(Result):
    """A fit to counts of species.

    Attributes:
        abundances: The counts that were fitted, summed over any samples: species and count.
        read_as: How the table was understood, and what was left out.
        seed: The seed of any random draws.
    """

    def __init__(self, report: SampleReport) -> None:
        super().__init__(report)
        self.abundances, self.seed = report.sample.abundances, report.seed
        self.read_as = report.sample.read_as.to_dict()
