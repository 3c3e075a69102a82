"""The stages of a training run, its first parameters, and a check that its table will fit."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seqalign.align import recipes
from seqalign.align.expectation import PAIRS, Expectation, count_cooccurrences
from seqalign.align.maximization import Maximization
from seqalign.align.model import shards_of
from seqalign.align.parameters import Parameters
from seqalign.align.schedule import resolve
from seqalign.align.settings import TrainOptions
from seqalign.align.shards import SHARD_CELLS, Shard
from seqalign.align.sparse import SparseTable, hash_keys
from seqalign.align.table import DIRECTIONS, TranslationCounts
from seqalign.align.words import WordIndex
from seqalign.corpus.chunk import Chunk
from seqalign.em.counts import Counts, SparseCounts
from seqalign.em.loop import Stage
from seqalign.em.runner import Runner, Shards
from seqalign.errors import DataError
from seqalign.training.priors import Priors
from seqalign.training.survey import Survey

# Even a small corpus is cut into a few shards, so that more than one core has work.
_LEAST_SHARDS = 2
_LEAST_SHARD_CELLS = 200_000
# The first iteration counts every pair of words that ever meet. The joint model can do it on a sample of
# about this many cells, since its back-off covers the rest, and so it never builds that table.
SAMPLE_CELLS = 20_000_000
_ESTIMATE_BITS = 8


@dataclass(frozen=True)
class Plan:
    options: TrainOptions
    indexes: tuple[WordIndex, WordIndex]
    priors: Priors
    survey: Survey

    @classmethod
    def make(cls, options: TrainOptions, priors: Priors, survey: Survey) -> "Plan":
        options = resolve(options, survey.usable_pairs)
        return cls(options, recipes.make_indexes(options, *priors.vocabularies(survey)), priors, survey)

    def shards(self, chunks: Shards[Chunk]) -> Shards[Shard]:
        even_share = -(-sum(self.survey.cells.values()) * 3 // (2 * _LEAST_SHARDS))
        cells = min(max(even_share, _LEAST_SHARD_CELLS), SHARD_CELLS)
        return chunks.transform(functools.partial(shards_of, cells=cells), self.indexes)

    def stages(self) -> Sequence[Stage[Parameters, Shard]]:
        options = self.options
        maximize = Maximization(
            options, self.indexes, self.priors.added_counts(options, self.indexes, self.survey)
        )
        own = Expectation(recipes.make_pruning(options), agreement=options.model == "joint")
        model1 = dataclasses.replace(own, model1=recipes.make_model1(options), word_sets=options.word_sets)
        iterations, warm_up = options.iterations or 0, options.ibm1_iterations or 0
        if options.model == "ibm1":
            return [Stage("ibm1", model1, maximize.translations, iterations, options.tolerance)]

        stages = []
        if warm_up and (sample := self._sample()):
            stages.append(
                Stage("ibm1 sample", dataclasses.replace(model1, sample=sample), maximize.translations, 1)
            )
            warm_up -= 1
        if warm_up:
            stages.append(Stage("ibm1", model1, maximize.translations, warm_up, options.tolerance))
        update = (
            maximize.translations
            if self.priors.settles_positions(options, self.survey)
            else maximize.everything
        )
        return [*stages, Stage(options.model, own, update, iterations, options.tolerance)]

    def start(self, shards: Shards[Shard]) -> Parameters:
        counts = self.priors.starting_counts(self.options, self.indexes)
        if self.options.start != "uniform":
            records = shards.add_counts(count_cooccurrences, None, name="count co-occurrences")[0].sparse[
                PAIRS
            ]
            values = records.counts if self.options.start == "counts" else np.ones_like(records.counts)
            counts = TranslationCounts(
                SparseTable(records.keys, values.repeat(2, axis=1).astype(np.float32)), counts.null
            )
        forward, reverse = (self.priors.starting_positions(self.options, self.indexes, d) for d in DIRECTIONS)
        return Parameters(recipes.make_table(self.options, counts, self.indexes), (forward, reverse))

    def check_room(self, runner: Runner, shards: Shards[Shard], start: Parameters) -> None:
        """Refuse at once if the first table, which is the largest, cannot fit."""
        record_bytes = 8 * (1 + recipes.count_columns(self.options))
        first = self.stages()[0]
        chunks = (self._sample() if first.name == "ibm1 sample" else None) or self.survey.cells
        most = min(
            sum(self.survey.cells[chunk] for chunk in chunks), len(self.indexes[0]) * len(self.indexes[1])
        )
        try:
            runner.check_room(most * record_bytes)
        except DataError:
            # That bound is loose, so count: an E-step of which only one record in 256 leaves its shard.
            counts, _ = shards.add_counts(
                functools.partial(_thinned, first.expect), start, name="size the table"
            )
            runner.check_room((len(counts.sparse[PAIRS].keys) << _ESTIMATE_BITS) * record_bytes)

    def _sample(self) -> frozenset[int] | None:
        """Evenly spaced chunks for the first iteration, if that is not to see them all."""
        chunks = [first_id for first_id, cells in self.survey.cells.items() if cells]
        stride = sum(self.survey.cells.values()) // SAMPLE_CELLS
        if self.options.model != "joint" or not self.options.prune or stride < 2:
            return None
        return frozenset(chunks[:: stride | 1])  # odd, so that an even number of partitions share the work


def _thinned(expect: Callable[[Parameters, Shard], Counts], parameters: Parameters, shard: Shard) -> Counts:
    if (records := expect(parameters, shard).sparse.get(PAIRS)) is None:
        return Counts(0.0)
    kept = hash_keys(records.keys, _ESTIMATE_BITS) == 0
    return Counts(0.0, sparse={PAIRS: SparseCounts(records.keys[kept], records.units[kept])})
