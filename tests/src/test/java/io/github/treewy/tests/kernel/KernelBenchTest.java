package io.github.treewy.tests.kernel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.StateType;
import io.github.treewy.lab.internal.bench.kernel.Work;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What {@code treewy bench kernel} runs and prints, on one layer. No test here depends on a time. */
class KernelBenchTest {
    private static final String QUICK = "bench kernel --backend cpu --layers 1 --seconds 0";

    @TempDir
    Path folder;

    @Test
    void jsonHasACheckedRowForEveryStrategyAndPoint() throws IOException {
        Path chart = folder.resolve("chart.svg");
        JsonNode rows =
                Run.of(QUICK, "--nodes 1,4 --batch 2 --json --chart", chart).json();
        assertThat(rows)
                .map(row -> row.get("nodes") + " " + row.get("commit").asText())
                .containsExactly(
                        "1 reconstruct", "1 store-all", "1 replay", "4 reconstruct", "4 store-all", "4 replay");
        assertThat(rows).allSatisfy(row -> {
            assertThat(row.get("backend").asText()).isEqualTo("cpu");
            assertThat(row.get("millis").asDouble()).isPositive();
            assertThat(row.get("error").asDouble()).isStrictlyBetween(0.0, 1e-6);
            assertThat(row.get("floor_millis").asDouble())
                    .isEqualTo(Math.max(
                            row.get("stream_millis").asDouble(),
                            row.get("flop_millis").asDouble()));
        });
        assertThat(chart).content().startsWith("<svg").contains("replay", "floor");
    }

    @Test
    void whatDoesNotFitInMemoryIsLeftOutAndNamed() {
        Run run = Run.of(QUICK, "--nodes 16 --batch 1 --commit store-all,replay --memory 16MiB")
                .succeeded();
        assertThat(run.err()).contains("left out: store-all");
        assertThat(run.out().lines().skip(1)).singleElement().asString().contains("replay");
    }

    @Test
    void ggmlAgreesWithTheRecurrence() throws IOException {
        String libraries = System.getenv("TREEWY_GGML");
        assumeTrue(libraries != null, "TREEWY_GGML does not name llama.cpp's library folder");
        JsonNode rows = Run.of(QUICK, "--nodes 4 --batch 2 --commit replay --json --ggml", Path.of(libraries))
                .json();
        assertThat(rows).map(row -> row.get("commit").asText()).containsExactly("replay", "snapshots", "final-only");
        assertThat(rows).allMatch(row -> row.get("error").asDouble() < 1e-6);
    }

    @Test
    void treeWyHoldsOneStateWhereSnapshotsHoldOneForEachNode() throws IOException {
        long state = 60L << 20;
        assertThat(Run.of("bench kernel --backend cpu --measure memory --json").json())
                .hasSize(15)
                .allSatisfy(row -> {
                    long nodes = row.get("nodes").asLong();
                    boolean snapshots = row.get("commit").asText().equals("store-all");
                    assertThat(row.get("state_bytes").asLong()).isEqualTo(snapshots ? nodes * state : state);
                    assertThat(row.get("node_row_bytes").asLong()
                                    + row.get("window_bytes").asLong())
                            .isLessThan(nodes * state / 10);
                });
    }

    @Test
    void theBenchmarksTreesHaveEverySizeAtAFixedDepth() {
        for (int nodes = 1; nodes <= DraftTree.MAX_NODES; nodes++) {
            DraftTree tree = new Work(nodes, 1, 1, StateType.F32).tree();
            assertThat(tree.size()).isEqualTo(nodes);
            assertThat(tree.depth(nodes - 1) + 1).isEqualTo(tree.height()).isEqualTo(Math.min(nodes, 4));
        }
        assertThat(new Work(40, 1, 1, StateType.F32).tree())
                .isEqualTo(DraftTree.ofWidths(3, 3, 3).underRoot());
    }

    @ParameterizedTest
    @CsvSource({
        "--nodes 513, --nodes must be from 1 to 512",
        "--batch 0, --batch must be",
        "--measure speed, 'time, memory or error'",
        "--memory 1KiB, raise --memory",
        "--ggml no-such-folder, does not exist",
        "--chart no-such-folder/chart.svg, does not exist"
    })
    void aBadFlagIsNamed(String flags, String cause) {
        Run.of(QUICK, flags).refused(cause);
    }

    @Test
    void aFolderOrFileThatIsNotGgmlIsRefused() throws IOException {
        Run.of(QUICK, "--ggml", folder).refused("no ggml-cpu library");
        Run.of(QUICK, "--ggml", Files.writeString(folder.resolve("libggml.so"), "text"))
                .refused("not a library");
    }
}
