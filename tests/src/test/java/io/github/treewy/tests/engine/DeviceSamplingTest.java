package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;

/** An engine whose device samples, with a fixed shape: inner nodes have proposals, and leaves run the plain race. */
@Tag("long")
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class DeviceSamplingTest {
    private final Altered model =
            Altered.of(Checkpoints.open(Fixture.folder("dense")), Set.of()).withVocabulary(40);
    private final EngineOptions options = EngineOptions.builder()
            .backend(BackendOptions.named("cpu").withThreads(1))
            .drafter(DrafterKind.AUTO)
            .tree(TreePolicy.ofWidths(2, 2))
            .prefillChunk(8)
            .context(64)
            .maxSequences(2)
            .build();
    private Watched device;
    private Engine engine;

    /** The TornadoVM back end, with a note of what is read besides results, and a way to spoil the target's. */
    private static final class Watched implements Backend {
        final Backends.Choice real = Backends.choose(TornadoModelTest.tornado());
        final List<String> fetched = new ArrayList<>();
        /** Each run, write and copy makes the host wait, as each fetch does. */
        int waits;

        Consumer<float[]> spoil = _ -> {};

        @Override
        public Executable load(Program program, Device on, BackendOptions with) {
            Executable executable = real.load(program);
            return (Executable) Proxy.newProxyInstance(
                    Executable.class.getClassLoader(), new Class<?>[] {Executable.class}, (_, method, arguments) -> {
                        Object result = method.invoke(executable, arguments);
                        if (method.getName().equals("read")) {
                            note(program, (Buffer) arguments[0], arguments[2]);
                        } else if (Set.of("run", "write", "copy").contains(method.getName())) {
                            waits++;
                        }
                        return result;
                    });
        }

        private void note(Program program, Buffer buffer, Object values) {
            if (program.steps().stream().noneMatch(step -> step.results().contains(buffer))) {
                fetched.add(buffer.name());
            } else if (buffer.name().equals("targetScores")) {
                spoil.accept((float[]) values);
            }
        }

        @Override
        public String name() {
            return real.backend().name();
        }

        @Override
        public List<Device> devices() {
            return real.backend().devices();
        }

        @Override
        public boolean hasGpu() {
            return real.device().gpu();
        }
    }

    @BeforeAll
    void open() {
        device = new Watched();
        engine = new Engine(model, options, new Backends.Choice(device, device.real.device(), device.real.options()));
    }

    @AfterAll
    void close() {
        if (engine != null) {
            engine.close();
        }
        model.close();
    }

    private static List<Generation> generate(Engine on, Sampling.Builder... settings) {
        List<Request> requests = IntStream.range(0, settings.length)
                .mapToObj(seed -> Request.of(Prompt.tokens(1, 2, 1, 3, 1, 2, 1))
                        .withMaxTokens(24)
                        .withSampling(settings[seed].seed(seed).build()))
                .toList();
        return on.generate(requests, _ -> {});
    }

    private static Sampling.Builder at(double temperature) {
        return Sampling.builder().temperature(temperature);
    }

    private List<Generation> assertTheCpusTokens(Sampling.Builder... settings) {
        device.fetched.clear();
        List<Generation> found = generate(engine, settings);
        try (Engine cpu = new Engine(model, options)) {
            assertThat(found.stream().map(it -> Arrays.toString(it.tokenIds())))
                    .containsExactlyElementsOf(generate(cpu, settings).stream()
                            .map(it -> Arrays.toString(it.tokenIds()))
                            .toList());
        }
        return found;
    }

    @Test
    void aSeedGivesTheCpusTokensAndNoRowOfLogitsIsRead() {
        List<Generation> found = assertTheCpusTokens(
                at(2),
                at(0),
                at(1).topK(30),
                at(3).topP(0.9),
                at(2).minP(0.1),
                at(2).topK(25).topP(0.9).minP(0.02));
        assertThat(device.fetched).isEmpty();
        assertThat(found.getFirst().acceptanceLength())
                .as("children are both accepted and rejected")
                .isStrictlyBetween(1.2, 2.8);
    }

    @Test
    void aRoundOfThreeLevelsWaitsOnceForEachAndOnceForTheTarget() {
        EngineOptions deep = EngineOptions.builder()
                .drafter(DrafterKind.MTP)
                .tree(TreePolicy.ofWidths(3, 2, 1))
                .prefillChunk(8)
                .context(64)
                .maxSequences(1)
                .build();
        try (Engine on =
                new Engine(model, deep, new Backends.Choice(device, device.real.device(), device.real.options()))) {
            for (Sampling.Builder sampling : List.of(at(0), at(2).topK(25).topP(0.9))) {
                device.waits = 0;
                device.fetched.clear();
                int rounds = generate(on, sampling).getFirst().rounds();
                assertThat(device.fetched).isEmpty();
                // The prompt is one more step, and the prefix cache may copy its state and windows.
                assertThat(device.waits).isBetween(3 * rounds, 4 * (rounds + 1) + 6);
            }
        }
    }

    @Test
    void aRowWithPenaltiesIsFetched() {
        assertTheCpusTokens(at(2).topP(0.9).presencePenalty(1), at(2));
        assertThat(device.fetched).containsOnly("targetLogits");
    }

    @Test
    void resultsThatAreNotNumbersNameTheDevice() {
        assertFails(0, "NaN or infinite", "weights are damaged or the device is faulty", "--backend cpu");
        assertFails(1, "no valid token");
    }

    private void assertFails(int firstSpoilt, String... phrases) {
        device.spoil = scores -> Arrays.fill(scores, firstSpoilt, scores.length, Float.NaN);
        try {
            assertThatThrownBy(() -> generate(engine, at(1)))
                    .isInstanceOf(BadInputException.class)
                    .hasMessageContainingAll(phrases)
                    .hasMessageContainingAll(device.real.device().name(), "treewy devices --check");
        } finally {
            device.spoil = _ -> {};
        }
    }
}
