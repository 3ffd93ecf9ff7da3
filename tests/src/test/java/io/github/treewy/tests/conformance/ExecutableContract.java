package io.github.treewy.tests.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What a back end promises about memory, steps and threads. */
public interface ExecutableContract extends Target {
    Buffer X = Buffer.floats("x", 3, 21);
    Buffer Y = Buffer.floats("y", 3, 21);
    Buffer Z = Buffer.floats("z", 3, 21);

    @ParameterizedTest
    @EnumSource(StateType.class)
    default void poolsStartZeroedAndAreWrittenCopiedAndReadAtAnyOffset(StateType type) {
        Buffer pool = new Buffer("pool", Buffer.Type.of(type), 3, 67);
        try (Loaded loaded = new Loaded(this, Loaded.flat(3), List.of(pool), List.of(new Op.SwiGlu(X, Y)))) {
            float[] expected = new float[201];
            assertThat(loaded.read(pool, 3)).isEqualTo(expected);

            float[] values = {1, -2, 3.5f, 0.25f, 96, -7, 8};
            loaded.executable.write(pool, 5, values);
            loaded.executable.copy(pool, 5, 194, 7);
            loaded.executable.copy(pool, 6, 71, 4);
            System.arraycopy(values, 0, expected, 5, 7);
            System.arraycopy(values, 0, expected, 194, 7);
            System.arraycopy(values, 1, expected, 71, 4);
            assertThat(loaded.read(pool, 3)).isEqualTo(expected);

            float[] part = new float[3];
            loaded.executable.read(pool, 195, part);
            assertThat(part).containsExactly(-2, 3.5f, 0.25f);
            assertThat(loaded.executable.allocatedBytes(pool)).isGreaterThanOrEqualTo(pool.bytes());
            assertThat(loaded.executable.allocatedBytes()).isGreaterThanOrEqualTo(pool.bytes() + X.bytes() + Y.bytes());
        }
    }

    @Test
    default void bf16WritesRoundToNearestEven() {
        Buffer pool = new Buffer("pool", Buffer.Type.BF16, 1, 5);
        try (Loaded loaded = new Loaded(this, Loaded.flat(3), List.of(pool), List.of(new Op.SwiGlu(X, Y)))) {
            loaded.set(pool, new float[] {0x1.01p0f, 0x1.03p0f, 0x1.0102p0f, -0x1.00fep0f, Float.NaN});
            assertThat(loaded.read(pool, 1)).isEqualTo(new float[] {1, 0x1.04p0f, 0x1.02p0f, -1, Float.NaN});
        }
    }

    @Test
    default void stepsShareBuffersAndMayRunOnAnyThread() throws Exception {
        Step first = new Step("first", List.of(new Op.SwiGlu(X, Y)), List.of());
        Step second = new Step("second", List.of(new Op.SwiGlu(Y, X), new Op.SwiGlu(Z, Y)), List.of(Z));
        try (Loaded loaded = new Loaded(this, new Program(Loaded.flat(3), List.of(first, second), List.of()));
                ExecutorService other = Executors.newSingleThreadExecutor()) {
            double[] x = Exact.widen(loaded.fill(X, 2));
            double[] y = Exact.widen(loaded.fill(Y, 2));
            double[] z = Exact.widen(loaded.fill(Z, 2));
            loaded.batch(2, 0);
            for (int round = 0; round < 2; round++) {
                loaded.run();
                other.submit(() -> loaded.executable.run(second, loaded.metadata))
                        .get();
                for (int i = 0; i < x.length; i++) {
                    x[i] = Maths.silu(x[i]) * y[i];
                    y[i] = Maths.silu(y[i]) * x[i];
                    z[i] = Maths.silu(z[i]) * y[i];
                }
                loaded.expect(Z, z, 1e-5);
            }
            loaded.expect(X, x, 1e-5);
            // The second close, at the end of the block, must be harmless.
            loaded.executable.close();
        }
    }
}
