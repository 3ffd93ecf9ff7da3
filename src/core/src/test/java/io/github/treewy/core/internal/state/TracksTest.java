package io.github.treewy.core.internal.state;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Limits;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;

/** The host's bookkeeping, run against a device whose states are strings: the tokens that went into them. */
class TracksTest {
    private static final int NODES = 9;
    private static final int HEIGHT = 4;
    private static final int FIRST_ITEM = 100;

    /** One round of a random history. */
    private record Round(DraftTree tree, int[] path, boolean prefill, List<String> tokens) {
        static Round random(SplittableRandom random, int number) {
            boolean prefill = random.nextInt(4) == 0;
            DraftTree tree;
            do {
                int nodes = random.nextInt(NODES + 1);
                tree = prefill
                        ? DraftTree.chain(nodes)
                        : DraftTree.ofParents(IntStream.range(0, nodes)
                                .map(node -> node == 0 ? -1 : random.nextInt(node))
                                .toArray());
            } while (!prefill && tree.height() > HEIGHT);
            int accepted = prefill || tree.size() == 0 ? tree.size() - 1 : random.nextInt(tree.size());
            List<String> tokens = IntStream.range(0, tree.size())
                    .mapToObj(node -> number + "." + node + " ")
                    .toList();
            return new Round(tree, tree.path(accepted), prefill, tokens);
        }

        List<String> along(int[] nodes) {
            return Arrays.stream(nodes).mapToObj(tokens::get).toList();
        }

        boolean needsAccept() {
            return !prefill && tree.size() > 0;
        }
    }

    @Property(tries = 150, seed = "1")
    void everyRoundStartsFromExactlyTheAcceptedTokens(@ForAll CommitStrategy strategy, @ForAll long seed) {
        SplittableRandom random = new SplittableRandom(seed);
        Speculation speculation = new Speculation(strategy, NODES, HEIGHT);
        StateTrack track = StateTrack.of(
                speculation, IntStream.range(0, speculation.states()).toArray(), FIRST_ITEM);
        BatchMetadata metadata = new BatchMetadata(new Limits(1, NODES, NODES, 0, speculation.pending(), 0, 0));
        Map<Integer, String> items = new HashMap<>();
        StringBuilder committed = new StringBuilder();
        for (int number = 0; number < 40; number++) {
            Round round = Round.random(random, number);
            metadata.clear();
            track.describe(metadata, metadata.addSequence(round.tree(), 0), round.prefill());
            String start = strategy == CommitStrategy.STORE_ALL
                    ? snapshot(metadata, round, items)
                    : log(metadata, round, items);
            assertThat(start).isEqualTo(committed.toString());

            if (round.needsAccept()) {
                track.accept(round.path(), round.path().length);
            }
            round.along(round.path()).forEach(committed::append);
        }
        assertThat(items.keySet())
                .allMatch(item -> item < speculation.states()
                        || (item >= FIRST_ITEM && item < FIRST_ITEM + speculation.logRows()));
    }

    private static String stored(BatchMetadata metadata, Map<Integer, String> items) {
        return (metadata.sequence(0, BatchMetadata.FLAGS) & BatchMetadata.ZERO_STATE) != 0
                ? ""
                : items.get(metadata.sequence(0, BatchMetadata.STATE));
    }

    /** Does what {@code SnapshotDelta} does, and returns the state that the roots saw. */
    private static String snapshot(BatchMetadata metadata, Round round, Map<Integer, String> items) {
        String start = stored(metadata, items);
        for (int row = 0; row < metadata.rows(); row++) {
            int parent = metadata.row(row, BatchMetadata.PARENT);
            String before = parent < 0 ? start : items.get(metadata.row(parent, BatchMetadata.STORE));
            items.put(
                    metadata.row(row, BatchMetadata.STORE),
                    before + round.tokens().get(row));
        }
        return start;
    }

    /** The same for {@code TreeDelta}. Rows are stored first, so that one which lands on a pending item shows. */
    private static String log(BatchMetadata metadata, Round round, Map<Integer, String> items) {
        for (int row = 0; row < metadata.rows(); row++) {
            if (metadata.row(row, BatchMetadata.STORE) != BatchMetadata.NONE) {
                items.put(metadata.row(row, BatchMetadata.STORE), round.tokens().get(row));
            }
        }
        String start = stored(metadata, items)
                + IntStream.range(0, metadata.sequence(0, BatchMetadata.PENDING_COUNT))
                        .mapToObj(i -> items.get(metadata.listed(0, BatchMetadata.PENDING_AT, i)))
                        .collect(Collectors.joining());
        if ((metadata.sequence(0, BatchMetadata.FLAGS) & BatchMetadata.WRITE_STATE) != 0) {
            items.put(
                    metadata.sequence(0, BatchMetadata.STATE),
                    start + (round.prefill() ? String.join("", round.tokens()) : ""));
        }
        return start;
    }

    @Property(tries = 150, seed = "2")
    void everyTapReadsTheTokenThatFarBackOnTheNodesOwnPath(
            @ForAll @IntRange(min = 1, max = 12) int taps, @ForAll long seed) {
        SplittableRandom random = new SplittableRandom(seed);
        Speculation speculation = new Speculation(CommitStrategy.RECONSTRUCT, NODES, HEIGHT);
        WindowTrack track = new WindowTrack(speculation, taps, FIRST_ITEM);
        BatchMetadata metadata = new BatchMetadata(new Limits(1, NODES, NODES, 0, 0, taps, 0));
        Map<Integer, String> items = new HashMap<>();
        List<String> committed = new ArrayList<>(Collections.nCopies(taps, "zeros"));
        for (int number = 0; number < 20; number++) {
            Round round = Round.random(random, number);
            metadata.clear();
            track.describe(metadata, metadata.addSequence(round.tree(), 0), round.prefill());
            for (int row = 0; row < metadata.rows(); row++) {
                items.put(
                        metadata.row(row, BatchMetadata.WINDOW), round.tokens().get(row));
            }
            for (int row = 0; row < metadata.rows(); row++) {
                List<String> history = new ArrayList<>(committed);
                history.addAll(round.along(round.tree().path(row)));
                for (int tap = 0; tap < taps; tap++) {
                    int source = metadata.row(row, BatchMetadata.TAPS + tap);
                    String read = source >= 0
                            ? round.tokens().get(source)
                            : source == BatchMetadata.NONE ? "zeros" : items.get(-2 - source);
                    assertThat(read).isEqualTo(history.get(history.size() - 2 - tap));
                }
            }
            if (round.needsAccept()) {
                track.accept(round.path(), round.path().length);
            }
            committed.addAll(round.along(round.path()));
        }
        items.remove(BatchMetadata.NONE);
        assertThat(items.keySet())
                .allMatch(item -> item >= FIRST_ITEM && item < FIRST_ITEM + speculation.windowRows(taps));
    }

    @Test
    void snapshotsThatOverwriteTheStartingStateNeedOneRootWhichIsAccepted() {
        StateTrack track = StateTrack.of(new Speculation(CommitStrategy.STORE_ALL, 2, 2), new int[] {0, 1}, 0);
        BatchMetadata metadata = new BatchMetadata(new Limits(2, 4, 2, 0, 2, 0, 0));
        track.describe(metadata, metadata.addSequence(DraftTree.chain(2), 0), false);
        assertThatThrownBy(() -> track.accept(new int[0], 0)).hasMessageContaining("must be accepted");
        assertThatThrownBy(() -> track.describe(metadata, metadata.addSequence(DraftTree.ofWidths(2), 0), false))
                .hasMessageContaining("several roots");
    }
}
