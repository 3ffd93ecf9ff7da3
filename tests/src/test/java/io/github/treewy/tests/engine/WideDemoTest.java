package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.github.treewy.Draft;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.Activations;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.cpu.CpuKernels;
import io.github.treewy.model.internal.synthetic.Quantisation;
import io.github.treewy.model.internal.synthetic.WideDemo;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code demo-0.8b}: trained weights in blocks, at a real model's widths and with a real model's vocabulary. */
class WideDemoTest {
    private static final Path DEMO = Path.of(System.getProperty("treewy.root"), "hybrid-model", "demo");
    private static final Request ROMEO = Request.of("ROMEO:").withMaxTokens(24);

    @TempDir
    static Path folder;

    private static Path wide;

    @BeforeAll
    static void write() {
        wide = folder.resolve("wide.gguf");
        WideDemo.write(wide, DEMO, Quantisation.Q8_0);
    }

    private static EngineOptions.Builder cpu() {
        return EngineOptions.builder().backend(BackendOptions.named("cpu")).context(64);
    }

    @Test
    void itSaysWhatTheDemoSaysAndItsDraftsAreAccepted() {
        try (TreeWy demo = TreeWy.open(DEMO, cpu().drafter(DrafterKind.NONE).build());
                TreeWy model =
                        TreeWy.open(wide, cpu().tree(TreePolicy.bestFirst(7)).build())) {
            Generation generation = model.generate(ROMEO);
            assertThat(generation.text()).isEqualTo(demo.generate(ROMEO).text());
            assertThat(generation.acceptanceLength()).isGreaterThan(1.5);
        }
    }

    @Test
    void int16StaysWithinAThousandthOfTheF32ThatVerifyDefaultsTo() {
        assumeTrue(CpuKernels.instructionSet().isPresent(), "the Vector API rounds no activations");
        float[][] exact = logits(cpu());
        assertThat(error(exact, logits(cpu().activations(Activations.INT16)))).isStrictlyBetween(0.0, 1e-3);
        assertThat(error(exact, logits(cpu().activations(Activations.INT8)))).isStrictlyBetween(1e-3, 0.1);
    }

    private static float[][] logits(EngineOptions.Builder options) {
        try (TreeWy model = TreeWy.open(wide, options.build())) {
            return model.verify(ROMEO.prompt(), Draft.chain(model.encode(Prompt.text("\nAnd so, my lord"))))
                    .logits();
        }
    }

    private static double error(float[][] exact, float[][] rounded) {
        double worst = 0;
        for (int row = 0; row < exact.length; row++) {
            worst = Math.max(
                    worst,
                    Fixture.largestDifference(rounded[row], exact[row])
                            / Fixture.largestDifference(exact[row], new float[exact[row].length]));
        }
        return worst;
    }

    @Test
    void anUnknownTypeIsRefusedWithThoseThatExist() {
        assertThatThrownBy(() -> TreeWy.open("demo-0.8b:q2_k", cpu().build()))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("Q4_K_M");
    }
}
