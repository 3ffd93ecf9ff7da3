package io.github.treewy.core.internal.spi;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.DraftTree;
import java.util.Arrays;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;

class ControlTest {
    private static final Limits LIMITS = new Limits(2, 140, 70, 3, 4, 3, 6);

    @Property(tries = 50, seed = "1")
    void aRowSeesExactlyItsPathWhateverTheBlockHeldBefore(@ForAll long seed) {
        SplittableRandom random = new SplittableRandom(seed);
        BatchMetadata metadata = new BatchMetadata(LIMITS);
        Arrays.fill(metadata.words(), -1);
        metadata.clear();
        for (int sequence = 0; sequence < 2; sequence++) {
            DraftTree tree = DraftTree.ofParents(IntStream.range(0, random.nextInt(1, 71))
                    .map(node -> random.nextInt(-1, node))
                    .toArray());
            int first = metadata.rows();
            assertThat(metadata.addSequence(tree, 100)).isEqualTo(sequence);
            assertThat(metadata.sequence(sequence, BatchMetadata.FIRST_ROW)).isEqualTo(first);
            assertThat(metadata.sequence(sequence, BatchMetadata.ROW_COUNT)).isEqualTo(tree.size());
            assertThat(metadata.sequence(sequence, BatchMetadata.MOVE_COUNT)).isZero();
            for (int node = 0; node < tree.size(); node++) {
                int row = first + node;
                assertThat(IntStream.range(0, 70)
                                .filter(tail -> metadata.sees(row, tail))
                                .toArray())
                        .isEqualTo(tree.path(node));
                assertThat(metadata.row(row, BatchMetadata.SEQUENCE)).isEqualTo(sequence);
                assertThat(metadata.row(row, BatchMetadata.POSITION)).isEqualTo(100 + tree.depth(node));
                assertThat(metadata.row(row, BatchMetadata.STORE)).isEqualTo(BatchMetadata.NONE);
            }
        }
    }

    @Test
    void theLongestListsThatTheLimitsAllowFitAndDoNotOverlap() {
        BatchMetadata metadata = new BatchMetadata(LIMITS);
        Map<Integer, Integer> lengths =
                Map.of(BatchMetadata.PENDING_AT, 4, BatchMetadata.MOVES_AT, 8, BatchMetadata.PAGES_AT, 3);
        for (int i = 0; i < 2; i++) {
            int sequence = metadata.addSequence(DraftTree.chain(70), 0);
            metadata.addOutput(69 + sequence);
            lengths.forEach(
                    (field, length) -> metadata.setList(sequence, field, list(sequence, field, length), length));
        }
        for (int i = 0; i < 2; i++) {
            int sequence = i;
            lengths.forEach((field, length) -> assertThat(IntStream.range(0, length)
                            .map(at -> metadata.listed(sequence, field, at))
                            .toArray())
                    .isEqualTo(list(sequence, field, length)));
            assertThat(metadata.output(sequence)).isEqualTo(69 + sequence);
        }
    }

    private static int[] list(int sequence, int field, int length) {
        return IntStream.range(0, length)
                .map(at -> 1000 * sequence + 10 * field + at)
                .toArray();
    }

    @Test
    void aBatchPastTheLimitsIsRefused() {
        BatchMetadata metadata = new BatchMetadata(new Limits(2, 5, 3, 0, 0, 0, 0));
        metadata.addSequence(DraftTree.chain(3), 0);
        assertThatThrownBy(() -> metadata.addRow(2, 2)).isInstanceOf(IllegalStateException.class);
        metadata.addSequence(DraftTree.chain(2), 0);
        assertThatThrownBy(() -> metadata.addRow(1, 2)).hasMessageContaining("5 rows");
        assertThatThrownBy(metadata::addSequence).hasMessageContaining("2 sequences");
        assertThatThrownBy(() -> metadata.addOutput(0)).hasMessageContaining("0 outputs");
    }
}
