"""A bounded sample of a run's rows, reduced. All that depends on more than one block is settled from it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.evaluation.corrections.correction import Estimates
from fitting.evaluation.parts import Part, Plan
from fitting.evaluation.rows import PartRows, Reduced, find_rest, reduce_block
from fitting.physics.arrays import Array, Integers
from fitting.storage.columns import Labels, split
from fitting.storage.parallel import ordered_map
from fitting.storage.sampling import Sample, lottery
from fitting.storage.store import Store
from fitting.storage.workspace import Workspace
from fitting.vocabulary.flags import REASONS, names_of
from fitting.vocabulary.phrases import listing, quoted

_ROWS_OF_A_GROUP = 20_000
_REMEDIES = {
    "no_loss": (
        "If inlet and outlet are swapped, name them the other way round; to reverse a column, give it scale = -1. "
        'If the pressure does rise, as across an expansion, set `piece = "fitting"`.'
    ),
    "negative_flow": "To reverse a column, give it scale = -1 under [columns].",
    "wrong_phase": "Check the temperature's unit and the pressure, or set `phase`.",
    "bad_property": "Check the units of temperature and pressure.",
    "outside_table": "Extend the property table to these temperatures.",
    "choked": "Check the sizes and the units, and that `pressure` is absolute.",
}
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Survey:
    """The sample, with the plan as far as it is settled. It is reduced when that is first asked for."""

    store: Store
    plan: Plan
    tables: dict[int, pa.Table]
    """The sampled measurements, by the index of their source."""

    @classmethod
    def of(cls, store: Store, plan: Plan, workspace: Workspace) -> "Survey":
        sample = _draw(store, plan, workspace)
        tables = {
            int(index): sample if isinstance(rows, slice) else sample.take(rows)
            for (index,), rows in split(Labels.of(sample["_source"]))
        }
        return cls(store, replace(plan, variables=plan.variables.with_levels_of(sample)), tables)

    def with_rest(self) -> "Survey":
        """Return the survey with its rows at rest recognised. With none, it is itself, and is not reduced again."""
        samples = zip(self.tables.items(), self._blocks, strict=True)
        rests = {index: find_rest(table, index, self.plan, reduced) for (index, table), reduced in samples}
        if not any(rest.limits for rest in rests.values()):
            return self
        return replace(self, plan=replace(self.plan, rests=rests))

    def corrected_by(self, estimates: Estimates) -> "Survey":
        return replace(self, plan=replace(self.plan, estimates=(*self.plan.estimates, estimates)))

    @cached_property
    def _blocks(self) -> list[Reduced]:
        return [reduce_block(table, index, self.plan) for index, table in self.tables.items()]

    @cached_property
    def reduced(self) -> Reduced:
        """Return the rows of all sources as one."""
        if len(self._blocks) == 1:
            return self._blocks[0]
        groups = Labels.of(pa.concat_arrays([block.groups.to_arrow() for block in self._blocks]))
        pipes = Labels.of(pa.concat_arrays([block.pipes.to_arrow() for block in self._blocks]))
        whole = Reduced(len(groups.codes), groups, pipes, np.concatenate([block.bits for block in self._blocks]))
        for block, positions in self._blocks_in_place():
            whole.put_all(positions, block.values, block.shifts)
        return whole

    def _blocks_in_place(self) -> Iterator[tuple[Reduced, Integers]]:
        start = 0
        for block in self._blocks:
            yield block, np.arange(start, start + block.count)
            start += block.count

    @cached_property
    def parts(self) -> list[tuple[PartRows, Integers]]:
        """Return each part, with the positions of its rows in ``reduced``."""
        return [(rows, at[rows.part.rows]) for block, at in self._blocks_in_place() for rows in block.parts]

    @property
    def one_part_of_each_setup(self) -> list[Part]:
        parts = (rows.part for rows, _ in self.parts)
        return list({(part.source, part.pipe, part.fluid, part.setup.is_gas): part for part in parts}.values())

    def usable_rows_by(self, keys_of: Callable[[Part], Sequence[Key]]) -> dict[Key, Integers]:
        """Return the positions of the usable rows under each key that their part has. Keys with none are left out."""
        positions = defaultdict(list)
        is_usable = self.reduced.is_usable
        for rows, at in self.parts:
            for key in keys_of(rows.part):
                positions[key].append(at[is_usable[at]])
        joined = {key: np.sort(np.concatenate(parts)) for key, parts in positions.items()}
        return {key: at for key, at in joined.items() if len(at)}

    def columns(self, names: Sequence[str], rows: Integers) -> dict[str, Array]:
        return {name: self.reduced.array(name)[rows] for name in names}

    def place_of(self, group: str) -> str:
        """Return the file and, if the rows are grouped, the group, for a message."""
        file = self.plan.sources[0].file
        return f"{file}, group {quoted(group)}" if self.plan.grouping.columns else file

    @property
    def unknown_fluids(self) -> list[str]:
        """Return a message for each fluid that rows name, but that is not known."""
        return [part.message for block in self._blocks for part in block.unusable_parts if part.flag == "unknown_fluid"]

    def refuse_if_nothing_is_usable(self) -> None:
        if self.reduced.is_usable.any():
            return
        if self.unknown_fluids:
            raise InputError(self.unknown_fluids[0])
        commonest = Counter(name for bits in self.reduced.bits.tolist() for name in names_of(bits)).most_common(3)
        of_sample = " of the rows sampled" if self.reduced.count < self.store.rows else ""
        causes = listing(f"{REASONS[flag]} ({count:,}{of_sample})" for flag, count in commonest)
        flag, sources = commonest[0][0], self.plan.sources
        remedy = _REMEDIES.get(flag, "`pipefit inspect` shows how the file is read.")
        if flag == "not_a_number" and sources[0].unreadable:
            remedy = f"Write plain numbers in place of {listing(sources[0].unreadable)}."
        files = listing(dict.fromkeys(source.file for source in sources), most=3)
        raise InputError(f"{files}: no row can be used: {causes}. {remedy}")


def _draw(store: Store, plan: Plan, workspace: Workspace) -> pa.Table:
    workspace.progress.start("Surveying", store.rows)
    sample = Sample(_ROWS_OF_A_GROUP)
    tasks = [partial(_draw_share, share, plan, workspace.advance) for share in workspace.shares(store)]
    for held in workspace.run(tasks):
        sample.add(held)
    return sample.rows()


def _draw_share(store: Store, plan: Plan, advance: Callable[[int], None]) -> pa.Table:
    sample = Sample(_ROWS_OF_A_GROUP)
    wanted = [name for name in store.schema.names if name not in store.provenance.carried and name != "source_file"]
    wanted += [*plan.variables.read, *(name for name, _ in plan.grouping.columns)]

    def pick(block: tuple[int, pa.Table]) -> tuple[pa.Table, int]:
        index, table = block
        picked = sample.pick(table, plan.grouping(table), lottery(table["source_row"].to_numpy(), index))
        return picked.append_column("_source", pa.array(np.full(len(picked), index))), len(table)

    for picked, count in ordered_map(pick, store.blocks(wanted)):
        sample.add(picked)
        advance(count)
    return sample.held()
