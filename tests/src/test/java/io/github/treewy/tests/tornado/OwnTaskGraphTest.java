package io.github.treewy.tests.tornado;

import static org.assertj.core.api.Assertions.assertThat;

import example.OwnTaskGraph;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.reference.Recurrence;
import io.github.treewy.core.internal.spi.DeltaShape;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

class OwnTaskGraphTest {
    /** The example doubles its input into v, and multiplies the outputs by ten. */
    @Test
    void theExampleFollowsTheRecurrence() throws Exception {
        NodeInputs inputs = new NodeInputs(
                new DeltaShape(1, 1, 2, 1),
                new float[] {1, 1, 1, 1, 1, 1},
                new float[] {1, 0, 1, 0, 0, 1},
                new float[] {3, 6, 8},
                new float[3],
                new float[] {0.5f, 0.5f, 0.5f});
        Exact exact = Recurrence.run(Rule.GATED_DELTA, DraftTree.ofParents(-1, 0, 0), inputs, new double[] {1, 2}, 2);
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        PrintStream original = System.out;
        System.setOut(new PrintStream(printed, true, StandardCharsets.UTF_8));
        try {
            OwnTaskGraph.main(new String[0]);
        } finally {
            System.setOut(original);
        }
        assertThat(printed.toString(StandardCharsets.UTF_8).lines())
                .containsExactly(
                        "outputs "
                                + Arrays.toString(Arrays.stream(exact.o())
                                        .map(x -> 10 * x)
                                        .toArray()),
                        "state " + Arrays.toString(exact.state()));
    }
}
