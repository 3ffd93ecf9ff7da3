package io.github.treewy.tornado.internal.lowering;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.lang.foreign.Arena;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Which operations share a launch. */
class FusionTest {
    private static final int WIDTH = 256;
    private static final Buffer STREAM = rows("stream");
    private static final Buffer NORMED = rows("normed");
    private static final Buffer GATE = rows("gate");
    private static final Buffer UP = rows("up");
    private static final Op NORM = new Op.RmsNorm(STREAM, new float[WIDTH], 1e-6f, NORMED, 0);

    @Test
    void aFeedForwardBlockTakesTwoLaunchesForOneRowAndFourForMore() {
        Step step = step(
                NORM,
                product(WeightType.Q8_0, NORMED, GATE),
                product(WeightType.Q8_0, NORMED, UP),
                new Op.SwiGlu(GATE, UP),
                new Op.MatMul(weight(WeightType.Q8_0), GATE, STREAM, true, false));
        assertThat(launches(0, step)).containsExactly("dotRow", "dotRow");
        assertThat(launches(1, step)).containsExactly("prepare", "dotRows", "prepare", "dotRows");
    }

    @Test
    void matricesOfOtherTypesTakeLaunchesOfTheirOwnAndShareTheirRounding() {
        Step step = step(
                NORM,
                product(WeightType.Q4_K, NORMED, GATE),
                product(WeightType.Q6_K, NORMED, UP),
                product(WeightType.BF16, NORMED, rows("other")));
        assertThat(launches(1, step)).containsExactly("prepare", "dotRows", "dotRows", "prepare", "multiplyRows");
    }

    @Test
    void aNormIsWrittenIfAnythingElseReadsIt() {
        Op product = product(WeightType.Q8_0, NORMED, GATE);
        Op reader = new Op.Gather(NORMED, UP, false);
        assertThat(launches(0, step(NORM, product))).containsExactly("dotRow");
        assertThat(launches(0, step(NORM, product, reader))).startsWith("rmsNorm");
        assertThat(launches(0, step(NORM, product), new Step("next", List.of(reader), List.of())))
                .startsWith("rmsNorm");
        assertThat(launches(0, new Step("step", List.of(NORM, product), List.of(NORMED))))
                .startsWith("rmsNorm");
    }

    /** Blocks would read the stream while others write it. */
    @Test
    void aNormIsWrittenIfItsProductChangesItsInput() {
        assertThat(launches(0, step(NORM, product(WeightType.Q8_0, NORMED, STREAM))))
                .containsExactly("rmsNorm", "dotRow");
    }

    private static List<String> launches(int bucket, Step... steps) {
        Program program = new Program(new Limits(1, 4, 4, 4, 0, 0, 0), List.of(steps), List.of(), Activations.INT16);
        LoweredProgram lowered = new LoweredProgram(program, Dialect.CUDA, false);
        return lowered.launches(steps[0], lowered.buckets().get(bucket)).stream()
                .map(Launch::name)
                .toList();
    }

    private static Step step(Op... ops) {
        return new Step("step", List.of(ops), List.of());
    }

    private static Op product(WeightType type, Buffer in, Buffer out) {
        return new Op.MatMul(weight(type), in, out, false, false);
    }

    private static Weight weight(WeightType type) {
        return new Weight(type, WIDTH, WIDTH, Arena.ofAuto().allocate(type.bytes(WIDTH * WIDTH)));
    }

    private static Buffer rows(String name) {
        return Buffer.floats(name, 4, WIDTH);
    }
}
