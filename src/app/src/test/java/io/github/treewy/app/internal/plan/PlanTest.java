package io.github.treewy.app.internal.plan;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.EngineOptions;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreePolicy;
import io.github.treewy.app.internal.Invocation;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class PlanTest {
    private static final long MIB = 1 << 20;
    private static final Path TINY = Path.of(System.getProperty("treewy.root"), "tests/fixtures/dense");

    @TempDir
    Path folder;

    /** Qwen3.5-35B-A3B has 40 layers and 32 value heads; Qwen3.5-397B-A17B has 60 and 64. */
    private Path config(int layers, int valueHeads) throws IOException {
        return Files.writeString(folder.resolve("sizes.json"), """
                {"model_type": "qwen3_5_moe", "text_config": {"model_type": "qwen3_5_moe_text",
                 "num_hidden_layers": %d, "full_attention_interval": 4, "mtp_num_hidden_layers": 1,
                 "linear_num_value_heads": %d, "linear_num_key_heads": 16, "linear_conv_kernel_dim": 4,
                 "linear_key_head_dim": 128, "linear_value_head_dim": 128,
                 "num_attention_heads": 16, "num_key_value_heads": 2, "head_dim": 256,
                 "hidden_size": 2048, "vocab_size": 248320, "max_position_embeddings": 262144,
                 "num_experts": 256, "num_experts_per_tok": 8,
                 "moe_intermediate_size": 512, "shared_expert_intermediate_size": 512}}
                """.formatted(layers, valueHeads));
    }

    @ParameterizedTest
    @CsvSource({"40, 32, 30, 20, 120", "60, 64, 90, 30, 360"})
    void givesThePapersFiguresWithBf16(int layers, int heads, long state, long kv, long snapshots) throws IOException {
        JsonNode plan = Invocation.of("plan --json --tree 1,1,1 --state-dtype bf16 --model", config(layers, heads))
                .json();
        assertThat(plan.get("state_bytes").longValue()).isEqualTo(state * MIB);
        assertThat(plan.get("kv_bytes_per_token").longValue()).isEqualTo(kv << 10);
        assertThat(plan.get("mtp_kv_bytes_per_token").longValue()).isEqualTo(2 << 10);
        assertThat(plan.get("strategies").findValuesAsText("commit"))
                .containsExactly("store-all", "reconstruct", "replay");
        assertThat(plan.get("strategies").findValues("state_bytes"))
                .map(JsonNode::longValue)
                .containsExactly(snapshots * MIB, state * MIB, state * MIB);
    }

    @Test
    void theTableShowsSnapshotsOfVllmsTree() throws IOException {
        Invocation plan = Invocation.of(
                "plan --memory 100GiB --speculative-config {\"draft_tree_widths\":[3,3,3]} --model", config(40, 32));
        assertThat(plan.out())
                .contains("60.0 MiB (f32)", "39 draft nodes", "fit in 100 GiB")
                .containsPattern("store-all +40 +2.34 GiB");
    }

    @Test
    void withoutADrafterNothingIsHeldForMtp() throws IOException {
        JsonNode plan = Invocation.of("plan --json --drafter none --model", config(40, 32))
                .json();
        assertThat(plan.get("mtp_kv_bytes_per_token").longValue()).isZero();
        assertThat(plan.at("/strategies/0/speculation_bytes").longValue()).isLessThan(3 * MIB);
    }

    @Test
    void aContextPastTheModelsLimitIsRefused() {
        Invocation.of("plan --context 5000 --model", TINY).assertRefused("4096");
    }

    @ParameterizedTest
    @EnumSource(CommitStrategy.class)
    void theEngineHoldsWhatThePlanSays(CommitStrategy commit) {
        int context = 18;
        long memory = 300 << 10;
        EngineOptions.Builder options = EngineOptions.builder()
                .backend(BackendOptions.named("cpu").withThreads(1))
                .tree(TreePolicy.ofWidths(2, 1))
                .commit(commit)
                .context(context)
                .prefixCache(false);
        try (Checkpoint checkpoint = Checkpoints.open(TINY)) {
            Plan.Row row = Plan.of("tiny", checkpoint.config(), options.build(), context, memory).strategies().stream()
                    .filter(candidate -> candidate.commit() == commit)
                    .findFirst()
                    .orElseThrow();
            assertThat(row.stateBytes() + row.nodeRowBytes() + row.windowBytes() + row.kvBytes() + row.paddingBytes())
                    .isEqualTo(row.sequenceBytes());
            assertThat((row.sequences() + 1) * row.sequenceBytes()).isGreaterThan(memory * 9 / 10);

            Request full = Request.of(Prompt.tokens(1, 2)).withStopTokensIgnored(true);
            options.maxSequences(row.sequences()).memory(memory);
            try (Engine engine = new Engine(checkpoint, options.build())) {
                engine.generate(List.of(full), _ -> {});
                assertThat(engine.stats().peakUsedBytes()).isEqualTo(row.sequenceBytes());
                engine.generate(Collections.nCopies(row.sequences(), full), _ -> {});
                assertThat(engine.stats().peakRunning()).isGreaterThan(1).isEqualTo(row.sequences());
                assertThat(engine.stats().preemptions()).isZero();
            }
        }
    }
}
