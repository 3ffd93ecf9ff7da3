package io.github.treewy.tests.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.Draft;
import io.github.treewy.EngineOptions;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreeWy;
import io.github.treewy.core.Activations;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.tests.engine.Fixture;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the back end takes from the driver, and gives back. */
@ExtendWith(TestDriver.class)
class CudaResourcesTest {
    /** The first use of a device checks it, and makes TornadoVM's own few objects. */
    @BeforeEach
    void openTheDevice() {
        new SmallProgram(TestDriver.cuda(true), 1).close();
    }

    @Test
    void aKernelIsCompiledOnceForAllLayersAndBuckets() {
        // The layer's kernel, and idle, write, copy and publish.
        assertThat(TestDriver.count("modules_loaded", () -> new SmallProgram(TestDriver.cuda(true), 200).close()))
                .isEqualTo(5);
    }

    @Test
    void aStepOfSeveralGraphsWaitsOnceAndAllocatesNothing() {
        try (SmallProgram program = new SmallProgram(TestDriver.cuda(true), 200)) {
            Map<String, Long> loaded = TestDriver.live();
            assertThat(TestDriver.count("waits", () -> program.run(1))).isEqualTo(1);
            assertThat(TestDriver.count("graph_launches", () -> program.run(4))).isEqualTo(2);
            assertThat(TestDriver.count("launches", () -> program.run(2))).isEqualTo(201);
            program.executable.copy(SmallProgram.POOL, 0, 64, 64);
            assertThat(TestDriver.live()).isEqualTo(loaded);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void closingLeavesNothingWhicheverThreadsRanIt(boolean graphs) {
        Map<String, Long> before = TestDriver.live();
        try (SmallProgram program = new SmallProgram(TestDriver.cuda(graphs), 3)) {
            program.run(1);
            CompletableFuture.runAsync(() -> program.run(3), Thread::startVirtualThread)
                    .join();
            assertThat(TestDriver.live()).isNotEqualTo(before);
        }
        assertThat(TestDriver.live()).isEqualTo(before);
    }

    /** With OpenCL installed too, TornadoVM would analyse the kernel for that, which has no dp4a. */
    @Test
    void aKernelMayUseCudasIntrinsicsWhateverTheDefaultDevice() {
        MemorySegment block = Arena.ofAuto().allocate(34).fill((byte) 3);
        block.set(ValueLayout.JAVA_SHORT, 0, Float.floatToFloat16(0.5f));
        Buffer in = Buffer.floats("in", 1, 32);
        Buffer out = Buffer.floats("out", 1, 1);
        Step step = new Step(
                "step",
                List.of(new Op.MatMul(new Weight(WeightType.Q8_0, 1, 32, block), in, out, false, false)),
                List.of(out));
        BatchMetadata batch = new BatchMetadata(new Limits(1, 1, 1, 0, 0, 0, 0));
        batch.addSequence(DraftTree.chain(1), 0);
        try (Executable device = Backends.choose(TestDriver.cuda(true))
                .load(new Program(batch.limits(), List.of(step), List.of(), Activations.INT8))) {
            device.write(in, 5, new float[] {127});
            device.run(step, batch);
            float[] product = new float[1];
            device.read(out, 0, product);
            assertThat(product).containsExactly(190.5f);
        }
    }

    @Test
    void closingOneProgramLeavesAnotherWhole() {
        try (SmallProgram kept = new SmallProgram(TestDriver.cuda(true), 3)) {
            new SmallProgram(TestDriver.cuda(true), 2).close();
            kept.run(2);
        }
    }

    @Test
    @Tag("long")
    void openingAndClosingAModelTwentyTimesLeavesNothing() {
        Fixture expected = Fixture.read("dense");
        Prompt prompt = Prompt.tokens(expected.prompt());
        Map<String, Long> before = TestDriver.live();
        for (int i = 0; i < 20; i++) {
            EngineOptions options = EngineOptions.builder()
                    .backend(TestDriver.cuda(i % 4 != 1))
                    .context(128)
                    .maxSequences(1)
                    .prefillChunk(16)
                    .build();
            try (TreeWy model = TreeWy.open(Fixture.folder("dense"), options)) {
                if (i % 10 == 0) {
                    model.verify(prompt, Draft.none());
                }
                assertThat(model.generate(Request.of(prompt).withMaxTokens(2)).tokenIds())
                        .isEqualTo(Arrays.copyOf(expected.greedy(), 2));
            }
            assertThat(TestDriver.live()).as("after %d", i).isEqualTo(before);
        }
    }
}
