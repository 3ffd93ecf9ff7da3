package io.github.treewy.tests.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import java.util.Collections;
import java.util.List;

/** Many launches of few kernels, with a result that is known: each layer adds half of x to the sum. */
final class SmallProgram implements AutoCloseable {
    static final Buffer POOL = Buffer.floats("pool", 2, 64);
    static final Buffer X = Buffer.floats("x", 4, 8);

    private static final Buffer SUM = Buffer.floats("sum", 4, 8);
    private static final Limits LIMITS = new Limits(1, 4, 4, 0, 0, 0, 0);

    final Executable executable;
    private final Step step;
    private final int layers;
    private int runs;

    SmallProgram(BackendOptions options, int layers) {
        this.layers = layers;
        step = new Step(
                "step",
                Collections.nCopies(layers, new Op.GatedAdd(X, Buffer.floats("gate", 4, 1), SUM)),
                List.of(SUM));
        executable = Backends.choose(options).load(new Program(LIMITS, List.of(step), List.of(POOL)));
        try {
            executable.write(X, 0, new float[] {2});
        } catch (RuntimeException e) {
            close();
            throw e;
        }
    }

    /** Runs a batch, and checks its result. */
    void run(int rows) {
        BatchMetadata batch = new BatchMetadata(LIMITS);
        batch.addSequence(DraftTree.chain(rows), 0);
        executable.run(step, batch);
        float[] sum = new float[1];
        executable.read(SUM, 0, sum);
        assertThat(sum[0]).isEqualTo(++runs * layers);
    }

    @Override
    public void close() {
        executable.close();
    }
}
