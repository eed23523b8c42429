"""Regions and unions: each goes where its members are listed, and elsewhere stands for them."""

import numpy as np

from market.trade import names, regions
from market.trade.overlaps import Side
from market.trade.regions import Members
from sympatry.errors import InputError, some
from sympatry.tables.choices import flag

# Databases that publish many overlapping groups beside their countries.
_CATALOGUED = ("fao", "country code", "owid")
# Below this part of a group, its listed members are the smaller loss if they count twice.
_FEW_MEMBERS = 0.1


def strike_groups(side: Side, why: dict[str, str], totals: list[str]) -> None:
    """`why` has the groups, each with the reason for taking it for one."""
    if not why:
        return
    world = side.largest(totals)
    everything = side.held(name for name in side.codes if name not in totals)
    if not (world.any() and np.allclose(everything[world > 0], world[world > 0], 1e-3)):
        _Groups(side, why, totals).strike()


class _Groups:
    def __init__(self, side: Side, why: dict[str, str], totals: list[str]) -> None:
        self.side, self.why, self.world = side, why, side.largest(totals)
        plain = [name for name in side.codes if name not in why and name not in totals]
        self.anyone = side.held(plain)
        rest = {name: names.remainder_of(name) for name in plain}
        self.single = [name for name in plain if rest[name] is None]
        self.remainders = {name: regions.members(of) for name, of in rest.items() if of}
        #: The groups that stay in some market.
        self.standing: dict[str, Members] = {}

    def strike(self) -> None:
        side = self.side
        # A member can be told to be absent only if most names are ones that we know.
        legible = 2 * sum(name in side.countries for name in self.single) >= len(self.single)
        found = {name: regions.members(names.bare(name)) for name in self.why if legible}
        known = {name: members for name, members in found.items() if members}
        for name in sorted(known, key=lambda name: len(known[name].since)):
            self._known(name, known[name])
        if unknown := [name for name in self.why if name not in known]:
            self._unknown(unknown)
        # One group that overlaps marks a database's full list; a lone one was asked for.
        if side.scheme in _CATALOGUED and self.anyone.any() and any(map(side.is_struck, self.why)):
            for name, why in self.why.items():
                side.strike(name, why)
        else:
            self._one_inside_another()

    def _listed(self, name: str, members: Members) -> np.ndarray:
        """What the group's members hold in each market."""
        side, years = self.side, self.side.by_market("year")
        inside = {0: [other for other, of in self.remainders.items() if _within(of, members)]}
        for other in self.single:
            if side.countries.get(other) in members.since and not names.excepts(name, other):
                inside.setdefault(members.since[side.countries[other]], []).append(other)
        held = [
            side.held(each) * ((years >= since) | (years < 1000)) for since, each in inside.items()
        ]
        listed = np.sum(held, axis=0)
        smaller = [other for other, of in self.standing.items() if _within(of, members)]
        return listed + (listed > 0) * side.held(smaller)

    def _known(self, name: str, members: Members) -> None:
        side, own, listed = self.side, self.side.held([name]), self._listed(name, members)
        overlaps = (own > 0) & (listed > 0)
        share = np.divide(listed, own, out=np.ones_like(own), where=overlaps)
        no_room = (own > 0) & (self.world > 0) & (self.anyone + own / 2 > self.world)
        few = overlaps & ~no_room & (share < 0.5) & (self.anyone > 1.001 * listed)
        gone = no_room | (overlaps & ~(few & (share < _FEW_MEMBERS)))
        if side.role == "entity":  # Years in which a table gives only its subtotals are no market.
            items = side.by_market("item")
            gone |= (self.anyone == 0) & (np.bincount(items, gone) > 0)[items]
        side.strike(name, self.why[name], gone | ((own == 0) & gone.any()))
        if ((own > 0) & ~gone).any():
            self.standing[name] = members
        heeded = side.role == "entity" and side.scheme not in _CATALOGUED and name not in side.kept
        if heeded and 2 * few.sum() > np.sum(own > 0):
            fate = (
                "is left out. To count it instead, give --keep for it and --exclude for them"
                if gone[few].all()
                else "stays, so that they count twice. Leave out one or the other with --exclude"
            )
            side.findings.warnings.append(
                f"Its listed members hold only {np.median(share[few]):.0%} of {name}, which {fate}."
            )

    def _unknown(self, unknown: list[str]) -> None:
        """Where the members are not known, anyone else who is listed may be one."""
        side, given = self.side, self.world > 0
        present = np.sum([side.held([name]) > 0 for name in (*unknown, *self.standing)], axis=0)
        if side.role == "partner" and (present[self.anyone == 0] > 1).any():
            raise InputError(
                f"The partners {some([*unknown, *self.standing])} are groups that may overlap, so "
                "they cannot be added. Choose one, as in "
                f"{flag('where', side.findings.columns['partner'], unknown[0])}."
            )
        others = self.anyone + side.held(self.standing)
        missing = (self.world - others)[given]
        if missing.any() and np.allclose(missing, side.held(unknown)[given], 0.01):
            return  # The table's own total needs them.
        everywhere = side.role == "entity" and np.mean(others > 0) >= 0.5
        for name in unknown:
            side.strike(name, self.why[name], None if everywhere else others > 0)

    def _one_inside_another(self) -> None:
        """Of groups that stand for their countries, the outer goes if the inner make it up."""
        side, groups = self.side, list(self.standing.items())
        for at, (outer, members) in enumerate(groups):
            inner = [name for name, of in groups[:at] if _within(of, members, 0.8)]
            if inner and members.exact:
                made_up = side.standing(inner) >= 0.98 * side.standing([outer])
                side.strike(outer, self.why[outer], made_up & (side.standing([outer]) > 0))
                for name in inner:
                    side.strike(name, f"a part of {outer}", ~made_up)


def _within(inner: Members | None, outer: Members, part: float = 1) -> bool:
    return bool(inner and len(inner.since.keys() & outer.since.keys()) >= part * len(inner.since))
