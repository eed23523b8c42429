"""One living thing. Subclass it to give individuals behaviour of their own."""

from typing import TYPE_CHECKING

from mesa.discrete_space import Cell, CellAgent

from abm.agents.patch import Patch
from abm.agents.world import world_of
from sympatry.model.rules import Rule

if TYPE_CHECKING:
    from abm.agents.community import Community


class Individual(CellAgent):
    """A Mesa agent with a `species`, a `parent_id`, a `birth_time` and, in space, a `cell`.

    The community's clock decides when a rule fires and for whom, and then calls `give_birth`,
    `die`, `consume`, `transfer` or `move_to`. Override those to change what happens, `setup` to
    add traits, and `weight` to change how often it happens.

    Args:
        model: The `Community` that it lives in.
        species: The name of its population.
        parent: The individual who bore it, if any.
        cell: Its cell, in a habitat; the first by default.

    Examples:
        >>> class Maturing(sy.Individual):
        ...     def weight(self, rule):
        ...         return 0.0 if rule.effect == "birth" and self.age < 1 else 1.0
    """

    model: "Community"
    #: No `weight` may be above this.
    max_weight = 1.0

    def __init__(
        self,
        model: "Community",
        species: str,
        parent: "Individual | None" = None,
        cell: Cell | None = None,
    ) -> None:
        super().__init__(model)
        world = self._world = world_of(model)
        if type(self) not in world.kinds:
            world.meet(type(self), type(self).weight is not Individual.weight)
        # An id and not the parent itself, or the living would keep every ancestor in memory.
        self.parent_id: int | None = None if parent is None else parent.unique_id
        self.birth_time = model.now
        self._group = world.group_of[species]
        self._slot, self.__alive = 0, True
        self._patch: Patch | None = None
        if model.grid is None:
            self._enter(world.patches[0])
        else:
            self.cell = world.patches[0].cell if cell is None else cell
        self.setup(parent)

    @property
    def species(self) -> str:
        return self._world.species[self._group]

    @property
    def age(self) -> float:
        return self.model.now - self.birth_time

    def setup(self, parent: "Individual | None") -> None:
        """Called once at birth, to give the individual its traits.

        Args:
            parent: None for founders and immigrants.
        """

    def weight(self, rule: Rule) -> float:
        """A factor on how often a rule fires for this individual, from 0 to `max_weight`.

        Args:
            rule: The `Rule`, which its `effect` and `name` tell from the others.
        """
        return 1.0

    def give_birth(self) -> "Individual":
        """Bear one offspring: of this species, unless the event under way names another."""
        species = self._world.newborn or self._world.species[self._group]
        return type(self)(self.model, species, self, self._patch and self._patch.cell)

    def die(self) -> None:
        self.remove()

    def consume(self) -> None:
        """Use up one unit of the resource here, if any is left."""
        resource = self._world.resource_of(self._group)
        if self._patch is not None and self._patch.counts[resource]:
            self._patch.change(resource, -1)

    def transfer(self, species: str) -> None:
        """Join another population, such as another chamber or stage, as the same individual.

        Args:
            species: The name of that population.
        """
        if (patch := self._patch) is not None and species != self.species:
            self._leave(patch)
            self._group = self._world.group_of[species]
            self._enter(patch)

    def remove(self) -> None:
        if self._patch is not None:
            self._leave(self._patch)
        super().remove()
        self.__alive = False

    def _enter(self, patch: Patch) -> None:
        members = patch.members[self._group]
        self._patch, self._slot = patch, len(members)
        members.append(self)
        patch.change(self._group, 1)

    def _leave(self, patch: Patch) -> None:
        """Swap with the last member, so that leaving takes constant time."""
        members = patch.members[self._group]
        last = members.pop()
        if last is not self:
            members[self._slot], last._slot = last, self._slot
        self._patch = None
        patch.change(self._group, -1)

    def _move(self, cell: Cell | None) -> None:
        """Off the grid, an individual is not counted and does nothing."""
        if cell is self.cell or not self.__alive:
            return
        CellAgent.cell.fset(self, cell)
        if self._patch is not None:
            self._leave(self._patch)
        if cell is not None:
            self._enter(self._world.patch_of[cell])

    cell = property(CellAgent.cell.fget, _move)
