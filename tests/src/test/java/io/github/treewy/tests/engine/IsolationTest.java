package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.Draft;
import io.github.treewy.Drafter;
import io.github.treewy.EngineOptions;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.engine.Sequence;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Requests that share every batch with one that fails. */
@Timeout(120)
class IsolationTest {
    private static final int VICTIM = 9;
    private static final int FAILS_AT = 8;

    private static Request request(int first) {
        return Request.of(Prompt.tokens(first, 2, 3)).withMaxTokens(24);
    }

    @ParameterizedTest
    @ValueSource(strings = {"listener", "listener's error", "drafter", "drafter's error", "unknown token"})
    void aRequestThatFailsInMidBatchLeavesItsNeighboursTheirTokens(String fault) {
        Runnable failing = () -> {
            if (fault.endsWith("error")) {
                throw new AssertionError(fault);
            }
            throw new ArithmeticException(fault);
        };
        try (Oracle oracle = new Oracle();
                Altered model = Altered.of(Checkpoints.open(Fixture.folder("dense")), Set.of())) {
            Drafter drafter = text -> {
                if (text[0] == VICTIM && text.length > FAILS_AT && !fault.startsWith("listener")) {
                    if (fault.startsWith("drafter")) {
                        failing.run();
                    }
                    return Draft.chain(1_000_000);
                }
                return Draft.chain(oracle.continuation(text, 2));
            };
            EngineOptions options = EngineOptions.builder()
                    .backend(BackendOptions.named("cpu").withThreads(1))
                    .drafter(drafter)
                    .maxSequences(3)
                    .context(64)
                    .prefixCache(false)
                    .build();
            try (Engine engine = new Engine(model, options)) {
                int[] pieces = {0};
                Sequence before = engine.prepare(request(1), _ -> {});
                Sequence victim = engine.prepare(request(VICTIM), _ -> {
                    if (fault.startsWith("listener") && ++pieces[0] == 2) {
                        failing.run();
                    }
                });
                Sequence after = engine.prepare(request(4), _ -> {});
                List.of(before, victim, after).forEach(engine::add);
                while (!victim.result().isDone()) {
                    engine.step();
                }
                assertThat(engine.stats().peakRunning()).isEqualTo(3);
                assertThat(victim.result().exceptionNow())
                        .hasMessageContaining(fault.equals("unknown token") ? "1000000" : fault);
                assertThat(List.of(before, after))
                        .noneMatch(other -> other.result().isDone());
                while (engine.step()) {
                    assertThat(engine.stats().running()).isLessThan(3);
                }
                for (Sequence neighbour : List.of(before, after)) {
                    assertThat(neighbour.result().resultNow().tokenIds()).hasSize(24);
                    oracle.assertGreedy(neighbour.result().resultNow());
                }
                assertThat(engine.stats().usedBytes()).isZero();
                assertThat(engine.failure()).isEmpty();
            }
        }
    }
}
