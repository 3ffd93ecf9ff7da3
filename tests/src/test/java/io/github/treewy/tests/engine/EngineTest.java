package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.Draft;
import io.github.treewy.EngineOptions;
import io.github.treewy.FinishReason;
import io.github.treewy.Generation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.sample.Probabilities;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class EngineTest {
    private static final Request REQUEST = Request.of(Prompt.tokens(1, 2, 3)).withMaxTokens(12);

    private final Altered model = Altered.of(Checkpoints.open(Fixture.folder("dense")), Set.of());
    private final EngineOptions.Builder options =
            EngineOptions.builder().backend(BackendOptions.named("cpu").withThreads(3));

    /** The CPU back end, with a note of what is loaded and read. */
    private static final class Spy implements Backend {
        final Backend cpu = Backends.named("cpu");
        final List<String> reads = new ArrayList<>();
        long poolBytes;

        Backends.Choice choice() {
            return new Backends.Choice(this, devices().getFirst(), BackendOptions.named("cpu"));
        }

        @Override
        public String name() {
            return cpu.name();
        }

        @Override
        public List<Device> devices() {
            return cpu.devices();
        }

        @Override
        public boolean hasGpu() {
            return false;
        }

        @Override
        public Executable load(Program program, Device device, BackendOptions options) {
            Executable real = cpu.load(program, device, options);
            poolBytes += program.buffers().stream()
                    .filter(buffer -> Set.of("pages", "log", "windows").contains(buffer.name()))
                    .mapToLong(real::allocatedBytes)
                    .sum();
            return (Executable) Proxy.newProxyInstance(
                    Executable.class.getClassLoader(), new Class<?>[] {Executable.class}, (_, method, arguments) -> {
                        if (method.getName().equals("read")) {
                            reads.add(((Buffer) arguments[0]).name());
                        }
                        return method.invoke(real, arguments);
                    });
        }
    }

    @AfterEach
    void close() {
        model.close();
    }

    @Test
    void greedyAcceptanceReadsNoRowOfLogitsAndSamplingOnlyThoseOnThePath() {
        Spy spy = new Spy();
        try (Engine engine =
                new Engine(model, options.tree(TreePolicy.ofWidths(3, 3)).build(), spy.choice())) {
            engine.generate(List.of(REQUEST), _ -> {});
            assertThat(spy.reads).isNotEmpty().noneMatch(name -> name.endsWith("Logits"));
            engine.generate(
                    List.of(REQUEST.withSampling(
                            Sampling.builder().temperature(1).build())),
                    _ -> {});
            assertThat(spy.reads).filteredOn(name -> name.endsWith("Logits")).hasSize(REQUEST.maxTokens());
        }
    }

    @ParameterizedTest
    @EnumSource
    void whatIsAllocatedFillsTheBudgetAndNoMore(CommitStrategy commit) {
        long budget = 8 << 20;
        Spy spy = new Spy();
        options.commit(commit).memory(budget).maxSequences(64).context(512);
        try (Engine engine = new Engine(model, options.build(), spy.choice())) {
            assertThat(engine.stats().poolBytes()).isBetween(budget * 95 / 100, budget);
            assertThat(spy.poolBytes - engine.stats().poolBytes()).isBetween(0L, 3 * 128L);
        }
    }

    @Test
    void aBudgetThatCannotHoldOneSequenceIsRefused() {
        assertThatThrownBy(() -> new Engine(model, options.memory(10_000).build()))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("too small");
    }

    @Test
    void bf16StorageStaysCloseToTransformers() {
        Fixture expected = Fixture.read("dense");
        try (TreeWy half = TreeWy.open(
                Fixture.folder("dense"), options.stateType(StateType.BF16).build())) {
            float[] logits =
                    half.verify(Prompt.tokens(expected.prompt()), Draft.none()).logits()[0];
            assertThat(Fixture.largestDifference(logits, expected.logits()[0])).isBetween(1e-5, 0.1);
        }
    }

    @Test
    void aGenerationEndsWhereTheContextDoes() {
        try (Engine engine = new Engine(model, options.context(8).build())) {
            Generation generation = engine.generate(List.of(REQUEST), _ -> {}).getFirst();
            assertThat(generation.tokenIds()).hasSize(5);
            assertThat(generation.finishReason()).isEqualTo(FinishReason.LENGTH);
        }
    }

    @Test
    void damagedWeightsAreNamedAndNeverDecoded() {
        ModelWeights weights = model.weights();
        float[] norm = weights.finalNorm().clone();
        norm[3] = Float.NaN;
        Altered damaged = model.withWeights(
                new ModelWeights(weights.embedding(), weights.blocks(), norm, weights.head(), weights.mtp()));
        try (Engine engine = new Engine(damaged, options.build())) {
            assertThatThrownBy(() -> engine.generate(List.of(REQUEST), _ -> {}))
                    .isInstanceOf(BadInputException.class)
                    .hasMessageContaining("NaN or infinite on cpu");
        }
    }

    /** Each token must be the fp32 model's own choice after the same text, or within bf16's error of it. */
    @ParameterizedTest
    @EnumSource
    void generationWithBf16StateFollowsTheFp32ModelAndRepeats(CommitStrategy commit) {
        Request request = REQUEST.withMaxTokens(48).withStopTokensIgnored(true);
        try (TreeWy full = TreeWy.open(Fixture.folder("dense"), options.build());
                TreeWy half = TreeWy.open(
                        Fixture.folder("dense"),
                        options.stateType(StateType.BF16)
                                .commit(commit)
                                .tree(TreePolicy.ofWidths(3, 2))
                                .build())) {
            int[] tokens = half.generate(request).tokenIds();
            assertThat(half.generate(request).tokenIds()).hasSize(48).isEqualTo(tokens);
            float[][] logits =
                    full.verify(request.prompt(), Draft.chain(tokens)).logits();
            for (int at = 0; at < tokens.length; at++) {
                assertThat(logits[at][Probabilities.argmax(logits[at])] - logits[at][tokens[at]])
                        .as("token %d", at)
                        .isLessThan(0.1f);
            }
        }
    }

    @Test
    void aClosedEngineHasStoppedItsThreadsAndRefusesWork() {
        Set<Thread> before = Thread.getAllStackTraces().keySet();
        TreeWy engine = TreeWy.open(Fixture.DEMO, options.build());
        engine.generate(Request.of("ROMEO: ".repeat(40)).withMaxTokens(2));
        Set<Thread> started = Thread.getAllStackTraces().keySet().stream()
                .filter(thread -> !before.contains(thread) && thread.getName().startsWith("treewy"))
                .collect(Collectors.toSet());
        engine.close();
        engine.close();
        assertThat(started).hasSize(2).noneMatch(Thread::isAlive);
        assertThatThrownBy(() -> engine.generate(REQUEST)).isInstanceOf(IllegalStateException.class);
    }
}
