package io.github.treewy.tests.tornado;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.Draft;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.verify.DraftVerifier;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.tests.engine.Fixture;
import io.github.treewy.tornado.internal.runtime.TornadoExecutable;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;

/** {@code verify} beside an engine on TornadoVM. */
class SharedWeightsTest {
    @Test
    void aVerifierReadsTheEnginesMatricesAndLeavesThemWhole() {
        Fixture expected = Fixture.read("dense");
        EngineOptions options = EngineOptions.builder()
                .backend(BackendOptions.named("tornado"))
                .drafter(DrafterKind.NONE)
                .prefillChunk(4)
                .context(128)
                .build();
        Backends.Choice real = Backends.choose(options.backend());
        List<Long> uploaded = new ArrayList<>();
        Backend recording = (Backend) Proxy.newProxyInstance(
                Backend.class.getClassLoader(), new Class<?>[] {Backend.class}, (_, method, arguments) -> {
                    Object result = method.invoke(real.backend(), arguments);
                    if (result instanceof TornadoExecutable loaded) {
                        uploaded.add(loaded.ownMatrixBytes());
                    }
                    return result;
                });
        Backends.Choice choice = new Backends.Choice(recording, real.device(), real.options());
        Request request = Request.of(Prompt.tokens(expected.prompt())).withMaxTokens(4);
        try (Checkpoint checkpoint = Checkpoints.open(Fixture.folder("dense"));
                Engine engine = new Engine(checkpoint, options, choice)) {
            for (Draft draft : List.of(Draft.none(), expected.draft())) {
                try (DraftVerifier verifier = new DraftVerifier(checkpoint, options, choice)) {
                    verifier.shareWeightsOf(engine.target());
                    float[][] logits = verifier.verify(expected.prompt(), draft).logits();
                    for (int row = 0; row < logits.length; row++) {
                        assertThat(Fixture.largestDifference(logits[row], expected.logits()[row]))
                                .isLessThan(1e-4);
                    }
                }
                assertThat(engine.generate(List.of(request), _ -> {}).getFirst().tokenIds())
                        .isEqualTo(Arrays.copyOf(expected.greedy(), 4));
            }
        }
        assertThat(uploaded.getFirst()).isPositive();
        assertThat(uploaded.subList(1, uploaded.size())).containsExactly(0L, 0L);
    }
}
