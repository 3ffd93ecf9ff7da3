package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.lowering.Receipt;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Launches that run as one and end with a receipt: a step in one bucket, a write or a copy. */
final class Job {
    private static final String OWN_KERNELS = Launch.class.getPackageName() + ".";

    private static final int EXACT_IN_FLOAT = 1 << 24;
    private static final int START_STEP = 1 << 16;

    final Receipt receipt;
    private final GraphSet graphs;
    private final GraphSet.Chain chain;
    private final MemorySegment input;
    private final MemorySegment output;
    private final long launches;
    private long @Nullable [] captured;
    private int start;

    /** The first of the inputs takes the words of each run, and ends with the launch count. */
    Job(
            GraphSet graphs,
            HostArrays host,
            List<Launch> all,
            List<DeviceArray> inputs,
            Receipt receipt,
            boolean capture) {
        this.graphs = graphs;
        this.receipt = receipt;
        chain = graphs.add(all, inputs, receipt.array(), capture);
        input = host.memory(inputs.getFirst());
        output = host.memory(receipt.array());
        // A user's variant of a stage does not count itself.
        launches = all.stream()
                .filter(it -> it.kernel().getClass().getName().startsWith(OWN_KERNELS))
                .count();
    }

    /** The contents of the receipt. */
    MemorySegment output() {
        return output;
    }

    /**
     * Once captured, its CUDA graphs are launched on {@code stream} from here. That takes one wait, where TornadoVM
     * takes three for each graph and walks all its tasks and arrays.
     */
    void run(int[] words, OpenDevice device, long stream) {
        MemorySegment.copy(words, 0, input, ValueLayout.JAVA_INT, 0, words.length);
        // Each run counts from another number, so that the receipt of an earlier one does not pass.
        start = (start + START_STEP) % EXACT_IN_FLOAT;
        input.set(ValueLayout.JAVA_INT, input.byteSize() - Integer.BYTES, start);
        output.set(ValueLayout.JAVA_FLOAT, 0, Float.NaN);
        if (device.cuda != null && captured != null && captured.length > 0) {
            device.cuda.replay(captured, stream);
        } else {
            device.run(() -> graphs.run(chain));
            captured = captured == null ? graphs.capturedGraphs(chain) : captured;
        }
        float counted = output.get(ValueLayout.JAVA_FLOAT, 0) - start;
        if (counted != launches) {
            throw new IllegalStateException(
                    counted > 0 && counted < launches
                            ? "only " + (long) counted + " of " + launches + " kernels ran"
                            : "its kernels wrote no results");
        }
    }
}
