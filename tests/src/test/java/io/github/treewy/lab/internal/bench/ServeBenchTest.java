package io.github.treewy.lab.internal.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.tests.kernel.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Small sweeps. Their memory and tokens do not depend on the clock, and nothing is asked of their speed. */
class ServeBenchTest {
    private static final String QUICK = "bench serve --backend cpu --threads 1 --warm-up 0 --rates 1000 ";

    @Test
    void snapshotsTakeMoreMemoryAndAdmitFewerForTheSameTokens(@TempDir Path folder) throws IOException {
        Path prompts = Files.writeString(folder.resolve("a&b.jsonl"), "{\"turns\": [\"Why?\"]}\n{\"prompt\": \"So\"}");
        JsonNode result = Run.of(
                        QUICK + "--concurrency 1,6 --length-scale 0.15 --json --prompts", prompts, "--out", folder)
                .json();
        assertThat(result.at("/setup/state_bytes").longValue())
                .isEqualTo(1536 * result.at("/setup/kv_bytes_per_token").longValue());
        assertThat(result.get("points")).hasSize(6);
        assertThat(result.get("differing_requests").intValue()).isZero();

        JsonNode tightest = result.at("/points/1");
        assertThat(tightest.get("budget").textValue()).isEqualTo("tight");
        assertThat(tightest.findValuesAsText("peak_admitted")).containsExactly("2", "6", "6");
        assertThat(tightest.findValues("peak_pool_bytes"))
                .allMatch(
                        peak -> peak.longValue() <= tightest.get("budget_bytes").longValue());
        assertThat(tightest.findValues("acceptance_length").stream().distinct())
                .singleElement()
                .matches(length -> length.doubleValue() > 2);
        assertThat(result.at("/targets/0/measured").doubleValue()).isBetween(2.4, 4.0);
        assertThat(result.at("/targets/1/measured").doubleValue()).isCloseTo(3, within(1e-9));

        assertThat(new ObjectMapper().readTree(folder.resolve("serve.json").toFile()))
                .isEqualTo(result);
        assertThat(folder.resolve("serve.html"))
                .content()
                .contains("<svg", "simulation", "a&amp;b.jsonl, Poisson arrivals")
                .doesNotContain("a&b", "NaN");
    }

    @Test
    void aCheckpointDraftsForItself() {
        Path model = Path.of(System.getProperty("treewy.root"), "tests/fixtures/dense");
        Run run = Run.of(
                QUICK + "--concurrency 1 --length-scale 0.05 --workloads summarize-heavy --tree 2 --model", model);
        assertThat(run.out())
                .as(run.err())
                .contains("tree 2", "gave plain decoding's tokens", "not tested")
                .doesNotContain("simulation");
        assertThat(run.err()).contains("[4/4]");
    }

    @ParameterizedTest
    @CsvSource({
        "--concurrency 0, --concurrency",
        "--rates NaN, --rates",
        "--workloads chat, balanced",
        "--tree 2, --model",
        "--prompts absent.jsonl, absent.jsonl"
    })
    void badFlagsAreRefusedBeforeAnyRun(String flags, String cause) {
        Run.of("bench serve " + flags).refused(cause);
    }
}
