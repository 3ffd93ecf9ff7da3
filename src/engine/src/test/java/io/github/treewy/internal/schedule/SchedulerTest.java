package io.github.treewy.internal.schedule;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.internal.memory.Budget;
import io.github.treewy.internal.memory.MemoryPool;
import io.github.treewy.internal.schedule.Scheduler.ScheduledSequence;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;

/** The scheduler and the pools under a simulated model, whose states and KV rows are hashes of the text before them. */
class SchedulerTest {
    private static final int CONTEXT = 180;
    private static final int NODES = 5;
    private static final int ROWS = 16;
    private static final int PAGE = AttentionShape.PAGE_TOKENS;

    /** The length at which a sequence ends, and the size of its next draft. */
    private static final class Script {
        final int end;
        int draft;

        Script(int end) {
            this.end = end;
        }
    }

    private static final class World {
        final Map<SequenceData, Script> scripts = new HashMap<>();
        final Random random;
        final Pools pools;
        final MemoryPool memory;
        final Scheduler scheduler;
        final BatchMetadata metadata;
        final List<SequenceData> live = new ArrayList<>();

        /** A state marks all of its frame, so a page that overlaps it is caught either way round. */
        final int[] cells;

        World(CommitStrategy strategy, int dk, int extraPercent, boolean caching, long seed) {
            random = new Random(seed);
            ModelConfig config = new ModelConfig(
                    9, 8, 1, 1, new DeltaShape(1, 1, dk, 8), 4, new AttentionShape(1, 1, 2, 2, 1e4), 0, CONTEXT, false);
            Speculation speculation = new Speculation(strategy, NODES, NODES);
            Budget budget = new Budget(
                    new MemoryLayout(config, speculation, StateType.F32, false),
                    null,
                    strategy != CommitStrategy.STORE_ALL && seed % 2 == 0);
            long bytes = budget.bytesFor(1, CONTEXT) * (100 + extraPercent) / 100;
            pools = budget.poolsWithin(bytes, 6, CONTEXT, caching);
            assertThat(pools.bytes()).isLessThanOrEqualTo(bytes);
            cells = new int[pools.pages().rows() * PAGE];
            memory = new MemoryPool(pools, (pool, from, to, count) -> {
                if (pool.equals(pools.pages())) {
                    int pages = (int) Math.ceilDiv(count, pool.width());
                    System.arraycopy(
                            cells,
                            (int) (from / pool.width()) * PAGE,
                            cells,
                            (int) (to / pool.width()) * PAGE,
                            pages * PAGE);
                }
            });
            int pageEntries = 2 * pools.layout().pagesFor(CONTEXT + budget.headroom());
            metadata = new BatchMetadata(new Limits(ROWS, ROWS, ROWS, ROWS, speculation.pending(), 3, pageEntries));
            scheduler = new Scheduler(
                    memory,
                    new Scheduler.Capacity(
                            pools.slots(), ROWS, ROWS, 12, NODES, 2, pageEntries, budget.reservedHeadroom(), true),
                    caching,
                    _ -> {});
        }

        /** Prompts come in three families, so that prefixes repeat. */
        SequenceData arrive(int promptLength, int newTokens) {
            int[] prompt =
                    new Random(random.nextInt(3)).ints(promptLength, 0, 9).toArray();
            int[] boundaries = IntStream.of(2, 17, 20, 33, 70)
                    .filter(_ -> random.nextBoolean())
                    .toArray();
            SequenceData task = new SequenceData(prompt, boundaries);
            scripts.put(task, new Script(Math.min(CONTEXT, promptLength + newTokens)));
            live.add(task);
            scheduler.add(task);
            return task;
        }

        void leave(SequenceData task) {
            live.remove(task);
            scheduler.remove(task);
        }

        void step() {
            List<ScheduledSequence> turns = scheduler.schedule();
            assertThat(turns.isEmpty()).isEqualTo(live.isEmpty());
            assertThat(memory.usedBytes()).isBetween(0L, pools.bytes());
            metadata.clear(); // it refuses a batch past the limits
            turns.forEach(this::run);
            assertNodeRowsAreDistinct();
            scheduler.committed(turns);
            for (ScheduledSequence turn : turns) {
                if (!turn.prefill() && turn.sequence().length() >= scripts.get(turn.sequence()).end) {
                    leave(turn.sequence());
                } else if (!turn.prefill()) {
                    scheduler.drafts().reserve(turn.sequence());
                }
            }
            scheduler.snapshot(turns);
        }

        private void assertNodeRowsAreDistinct() {
            for (int field : new int[] {BatchMetadata.WINDOW, BatchMetadata.STORE}) {
                boolean states = field == BatchMetadata.STORE && pools.layout().logRows() == 0;
                int[] items = IntStream.range(0, states ? 0 : metadata.rows())
                        .map(row -> metadata.row(row, field))
                        .filter(item -> item != BatchMetadata.NONE)
                        .toArray();
                assertThat(items).doesNotHaveDuplicates();
            }
        }

        private void run(ScheduledSequence turn) {
            SequenceData task = turn.sequence();
            int before = task.memory().length();
            int sequence = metadata.sequences();
            int kept = turn.rows();
            int first;
            if (turn.prefill()) {
                first = task.memory().addPrefill(metadata, turn.rows());
            } else {
                int whole = 1 + scripts.get(task).draft;
                assertThat(turn.rows())
                        .as("only a shared tree shrinks")
                        .isBetween(memory.sharesDrafts() ? 1 : whole, whole);
                first = task.memory().addTree(metadata, DraftTree.chain(turn.rows()));
                kept = Math.min(1 + random.nextInt(turn.rows()), scripts.get(task).end - task.length());
                task.memory().accept(IntStream.range(0, kept).toArray());
                random.ints(kept, 0, 9).forEach(task::append);
                scripts.get(task).draft = random.nextInt(NODES);
                task.setDraftNodes(scripts.get(task).draft);
            }
            for (int slot = 0; slot < before + turn.rows(); slot++) {
                int cell = metadata.listed(sequence, BatchMetadata.PAGES_AT, slot / PAGE) * PAGE + slot % PAGE;
                if (slot >= before) {
                    cells[cell] = hash(task, slot + 1);
                } else if (cells[cell] != hash(task, slot + 1)) {
                    throw new AssertionError("KV slot " + slot + " was overwritten");
                }
            }
            int frame = pools.layout().framePages() * PAGE;
            int state = metadata.sequence(sequence, BatchMetadata.STATE) * PAGE;
            if (before > 0) {
                assertThat(Arrays.copyOfRange(cells, state, state + frame)).containsOnly(hash(task, before));
            }
            if (pools.layout().speculation().strategy() == CommitStrategy.STORE_ALL) {
                state = metadata.row(first + kept - 1, BatchMetadata.STORE) * PAGE;
            }
            Arrays.fill(cells, state, state + frame, hash(task, before + kept));
        }

        private static int hash(SequenceData task, int length) {
            return Arrays.hashCode(Arrays.copyOf(task.tokens(), length));
        }
    }

    @Property(seed = "11", tries = 120)
    void nothingLeaksOrIsOverwrittenAndEveryJobFinishes(
            @ForAll CommitStrategy strategy,
            @ForAll @IntRange(min = 1, max = 40) int dk,
            @ForAll @IntRange(max = 400) int extraPercent,
            @ForAll boolean caching,
            @ForAll long seed) {
        World world = new World(strategy, dk, extraPercent, caching, seed);
        Random random = world.random;
        for (int step = 0; step < 150; step++) {
            if (random.nextInt(6) == 0) {
                world.arrive(random.nextInt(1, 160), random.nextInt(1, 80));
            }
            if (random.nextInt(25) == 0 && !world.live.isEmpty()) {
                world.leave(world.live.get(random.nextInt(world.live.size())));
            }
            world.step();
        }
        for (int step = 0; step < 10_000 && !world.live.isEmpty(); step++) {
            world.step();
        }
        assertThat(world.live).isEmpty();
        world.scheduler.clearCache();
        assertThat(world.memory.usedBytes()).isZero();
        assertThat(world.memory.canOpen(null, CONTEXT + 2 * NODES, 0)).isTrue();
    }

    @Property(seed = "12", tries = 20)
    void aJobThatNeedsAllTheMemoryIsNotStarvedByAFloodOfSmallOnes(@ForAll CommitStrategy strategy, @ForAll long seed) {
        World world = new World(strategy, 1, 30, true, seed);
        for (int i = 0; i < 4; i++) {
            world.arrive(3, 8);
        }
        SequenceData large = world.arrive(90, CONTEXT);
        for (int step = 0; step < 300 && world.live.contains(large); step++) {
            world.arrive(2, 4);
            world.step();
        }
        assertThat(large.length()).isEqualTo(CONTEXT);
    }

    @Example
    void theYoungestIsPreemptedAndRecomputed() {
        World world = new World(CommitStrategy.RECONSTRUCT, 1, 80, false, 1);
        List<SequenceData> tasks =
                IntStream.range(0, 2).mapToObj(_ -> world.arrive(2, CONTEXT)).toList();
        SequenceData third = world.arrive(2, CONTEXT);
        while (world.scheduler.preemptions() == 0 && !world.live.isEmpty()) {
            world.step();
        }
        assertThat(world.scheduler.preemptions()).isPositive();
        assertThat(tasks.getFirst().memory).isNotNull();
        assertThat(third.memory).isNull();
    }
}
