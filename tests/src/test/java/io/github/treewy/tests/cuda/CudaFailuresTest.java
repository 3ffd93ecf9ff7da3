package io.github.treewy.tests.cuda;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.ChatMessage;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BadInputException;
import io.github.treewy.tests.engine.Fixture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Faults of the device give one line that names it, and never a wrong result or a hang. */
@ExtendWith(TestDriver.class)
@Timeout(value = 5, unit = TimeUnit.MINUTES)
class CudaFailuresTest {
    @BeforeEach
    void openTheDevice() {
        new SmallProgram(TestDriver.cuda(true), 1).close();
    }

    @AfterEach
    void mend() {
        TestDriver.mend();
    }

    private static void assertNamed(Runnable work, String cause) {
        assertThatThrownBy(work::run).isInstanceOfSatisfying(BadInputException.class, e -> {
            assertThat(e.getMessage()).hasLineCount(1).contains("cuda:0", cause);
            assertThat(e.kind()).isIn(BadInputException.Kind.BACKEND_UNAVAILABLE, BadInputException.Kind.OUT_OF_MEMORY);
        });
    }

    @ParameterizedTest
    @CsvSource({
        "true, idle_kernels, 1, wrote no results",
        "true, refuse_graph, 1, CUDA_ERROR_OUT_OF_MEMORY",
        "true, fail_launch, 2, CUDA_ERROR_LAUNCH_FAILED",
        "true, lose_device, 2, CUDA_ERROR_ECC_UNCORRECTABLE",
        "false, refuse_launch, 2, only 3 of 4 kernels ran",
        "false, refuse_copy, 1, wrote no results",
        "false, fail_launch, 2, CUDA_ERROR_LAUNCH_FAILED",
        "false, lose_device, 4, CUDA_ERROR_ECC_UNCORRECTABLE"
    })
    void aFaultInAStepFailsItAndAllLaterOnes(boolean graphs, String fault, int when, String cause) {
        try (SmallProgram program = new SmallProgram(TestDriver.cuda(graphs), 3)) {
            program.run(1);
            TestDriver.set(fault, when);
            assertThatThrownBy(() -> program.run(1)).hasCauseInstanceOf(RuntimeException.class);
            assertNamed(() -> program.run(1), cause);
        }
    }

    @Test
    void aLostDownloadIsNotTakenForData() {
        try (SmallProgram program = new SmallProgram(TestDriver.cuda(true), 1)) {
            TestDriver.set("lose_device", 1);
            assertNamed(() -> program.executable.copy(SmallProgram.POOL, 0, 64, 64), "ECC");
        }
        TestDriver.mend();
        try (SmallProgram program = new SmallProgram(TestDriver.cuda(true), 1)) {
            float[] x = new float[1];
            TestDriver.set("refuse_copy", 1);
            program.executable.read(SmallProgram.X, 0, x);
            assertThat(x).as("asked for again").containsExactly(2);
        }
    }

    /** Whichever call fails, the program either fails by name or gives the right result. */
    @ParameterizedTest
    @CsvSource({"refuse_allocation, 5", "refuse_copy, 7", "refuse_launch, 3"})
    void aFaultWhileLoadingIsNeverAWrongResult(String fault, int stride) {
        int refusals = 0;
        for (int when = 1; TestDriver.get(fault) == 0; when += stride) {
            TestDriver.set(fault, when);
            try (SmallProgram program = new SmallProgram(TestDriver.cuda(true), 1)) {
                program.run(1);
                program.run(4);
            } catch (BadInputException e) {
                assertThat(e.getMessage()).hasLineCount(1).contains("cuda:0");
                refusals++;
            }
        }
        assertThat(refusals).isGreaterThan(1);
    }

    @Test
    void memoryThatOtherProgramsHoldIsNotCountedOn() {
        TestDriver.set("taken_bytes", TestDriver.get("memory") - (8 << 20));
        assertThat(TestDriver.count(
                        "allocations_made",
                        () -> assertNamed(() -> new SmallProgram(TestDriver.cuda(true), 1), "MiB free")))
                .isZero();
    }

    @Test
    @Tag("long")
    void anEngineWhoseCopyFailsThrowsAndKeepsThrowing() {
        EngineOptions options = EngineOptions.builder()
                .backend(TestDriver.cuda(true))
                .drafter(DrafterKind.NONE)
                .build();
        Request chat = Request.of(Prompt.chat(new ChatMessage("user", "Who is there?")))
                .withMaxTokens(2);
        try (TreeWy model = TreeWy.open(Fixture.DEMO, options)) {
            model.generate(Request.of("A").withMaxTokens(1));
            // The prompt's first chunk is one graph, and then its state is copied into the prefix cache.
            TestDriver.set("refuse_graph", 2);
            assertNamed(() -> model.generate(chat), "OUT_OF_MEMORY");
            assertNamed(() -> model.generate(chat), "OUT_OF_MEMORY");
        }
    }
}
