package io.github.treewy.tests.conformance;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import java.util.List;
import java.util.SplittableRandom;

/** One step on a back end, with random data to feed it. Rows that a test does not set hold NaN. */
final class Loaded implements AutoCloseable {
    final Executable executable;
    final BatchMetadata metadata;
    final SplittableRandom random = new SplittableRandom(1);
    private final Step step;

    Loaded(Target target, Limits limits, Op... ops) {
        this(target, limits, List.of(), List.of(ops));
    }

    Loaded(Target target, Limits limits, List<Buffer> pools, List<Op> ops) {
        this(target, new Program(limits, List.of(new Step("test", ops, List.of())), pools));
    }

    Loaded(Target target, Program program) {
        step = program.steps().getFirst();
        metadata = new BatchMetadata(program.limits());
        executable = target.choice().load(program);
    }

    /** One sequence, for operations that know nothing of trees. */
    static Limits flat(int rows) {
        return new Limits(1, rows, rows, rows, 0, 0, 0);
    }

    /** Starts a batch of one chain, whose last rows are the outputs, in reverse. */
    void batch(int rows, int outputs) {
        metadata.clear();
        metadata.addSequence(DraftTree.chain(rows), 0);
        for (int i = 0; i < outputs; i++) {
            metadata.addOutput(rows - 1 - i);
        }
    }

    /** Gives the first rows standard normal values. */
    float[] fill(Buffer buffer, int rows) {
        return fill(buffer, rows, 1);
    }

    float[] fill(Buffer buffer, int rows, float deviation) {
        float[] values = NodeInputs.gaussian(rows * buffer.columns(), random);
        for (int i = 0; i < values.length; i++) {
            values[i] *= deviation;
        }
        return set(buffer, values);
    }

    float[] set(Buffer buffer, float[] values) {
        float[] whole = Check.nans(buffer.elements());
        System.arraycopy(values, 0, whole, 0, values.length);
        executable.write(buffer, 0, whole);
        return values;
    }

    void poison(Buffer... buffers) {
        for (Buffer buffer : buffers) {
            set(buffer, new float[0]);
        }
    }

    void run() {
        executable.run(step, metadata);
    }

    float[] read(Buffer buffer, int rows) {
        float[] values = new float[rows * buffer.columns()];
        executable.read(buffer, 0, values);
        return values;
    }

    /** Checks the first rows of a buffer. */
    void expect(Buffer buffer, double[] expected, double tolerance) {
        int rows = expected.length / buffer.columns();
        if (rows > 0) {
            Check.close(rows + " rows of " + buffer, read(buffer, rows), expected, tolerance);
        }
    }

    @Override
    public void close() {
        executable.close();
    }
}
