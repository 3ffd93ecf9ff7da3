package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.reference.Recurrence;
import io.github.treewy.core.internal.spi.DeltaShape;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Arrays;

/**
 * {@code ggml_gated_delta_net} on the same work, as one graph of all layers. It knows no trees, so it gets a chain of as
 * many tokens, and it is not charged for copying the accepted snapshot back.
 */
public final class GgmlContender implements Contender {
    static final String BACKEND = "ggml";
    static final String SNAPSHOTS = "snapshots";

    private static final int F32 = 0;
    /** ggml tiles its value heads over the key heads. */
    private static final DeltaShape HEADS =
            new DeltaShape(Work.HEADS.keyHeads(), Work.HEADS.valueHeads(), Work.HEADS.dk(), Work.HEADS.dv(), true);

    private final Ggml ggml;
    private final Work work;
    private final boolean snapshots;
    private final MemorySegment context;
    private final MemorySegment graph;
    private final MemorySegment cpu;
    private final MemorySegment pool;
    private MemorySegment lastResult = MemorySegment.NULL;

    /** With {@code snapshots} it keeps the state after every token, and without only the last. */
    public GgmlContender(Ggml ggml, Work work, int threads, boolean snapshots) {
        this.ggml = ggml;
        this.work = work;
        this.snapshots = snapshots;
        context = ggml.context(bytes(work, snapshots));
        graph = ggml.pointer("ggml_new_graph", context);
        NodeInputs in = work.inputs();
        MemorySegment q = tensor(in.q(), HEADS.dk(), HEADS.keyHeads(), work.nodes());
        MemorySegment k = tensor(in.k(), HEADS.dk(), HEADS.keyHeads(), work.nodes());
        MemorySegment v = tensor(in.v(), HEADS.dv(), HEADS.valueHeads(), work.nodes());
        MemorySegment g = tensor(in.g(), 1, HEADS.valueHeads(), work.nodes());
        MemorySegment beta = tensor(in.beta(), 1, HEADS.valueHeads(), work.nodes());
        float[] initial = transposed(work.state());
        for (int layer = 0; layer < work.layers(); layer++) {
            MemorySegment state = tensor(initial, HEADS.dk(), HEADS.dv(), HEADS.valueHeads());
            lastResult = ggml.pointer("ggml_gated_delta_net", context, q, k, v, g, beta, state, kept(work, snapshots));
            ggml.run("ggml_build_forward_expand", graph, lastResult);
        }
        cpu = ggml.pointer("ggml_backend_cpu_init");
        ggml.run("ggml_backend_cpu_set_n_threads", cpu, threads);
        pool = ggml.threadPool(threads);
        ggml.run("ggml_backend_cpu_set_threadpool", cpu, pool);
    }

    private static long kept(Work work, boolean snapshots) {
        return snapshots ? work.nodes() : 1;
    }

    /** The states, each layer's o, the inputs, and room for the graph and the tensors' headers. */
    static long bytes(Work work, boolean snapshots) {
        long perRow = (long) work.layers() * HEADS.valueWidth() + HEADS.channels() + 2L * HEADS.valueHeads();
        long floats = (1 + kept(work, snapshots)) * work.stateElements() + perRow * work.nodes() * work.batch();
        return floats * Float.BYTES + (1 << 20);
    }

    /** A tensor whose last axis, the sequence, repeats these values. */
    private MemorySegment tensor(float[] values, long inner, long middle, long outer) {
        MemorySegment tensor =
                ggml.pointer("ggml_new_tensor_4d", context, F32, inner, middle, outer, (long) work.batch());
        MemorySegment data = data(tensor);
        for (long sequence = 0; sequence < work.batch(); sequence++) {
            MemorySegment.copy(
                    values, 0, data, ValueLayout.JAVA_FLOAT, sequence * values.length * Float.BYTES, values.length);
        }
        return tensor;
    }

    @SuppressWarnings("restricted")
    private MemorySegment data(MemorySegment tensor) {
        return ggml.pointer("ggml_get_data", tensor)
                .reinterpret((long) ggml.call("ggml_nbytes", ValueLayout.JAVA_LONG, tensor));
    }

    /** ggml keeps a head's state as {@code [dv][dk]}, and its heads are square. */
    private static float[] transposed(float[] state) {
        int size = HEADS.dk();
        float[] turned = new float[state.length];
        for (int i = 0; i < state.length; i++) {
            turned[i - i % (size * size) + i % size * size + i / size % size] = state[i];
        }
        return turned;
    }

    /** Several rounds, as our own samples have. The pool then sleeps, or it would spin through the next one's turn. */
    @Override
    public int sample() {
        int rounds = Math.ceilDiv(3, work.batch());
        for (int i = 0; i < rounds; i++) {
            round();
        }
        ggml.run("ggml_threadpool_pause", pool);
        return rounds;
    }

    public void round() {
        int status = (int) ggml.call("ggml_backend_graph_compute", ValueLayout.JAVA_INT, cpu, graph);
        if (status != 0) {
            throw new IllegalStateException("ggml failed with status " + status);
        }
    }

    /** The result is every sequence's o, scaled by {@code 1 / sqrt(dk)}, and then the states, the newest first. */
    @Override
    public double error() {
        sample();
        NodeInputs in = work.inputs();
        Exact exact = Recurrence.run(
                Rule.GATED_DELTA,
                DraftTree.chain(work.nodes()),
                new NodeInputs(HEADS, in.q(), in.k(), in.v(), in.g(), in.beta()),
                Exact.widen(work.state()),
                work.nodes() - 1);
        double[] scaled = Arrays.stream(exact.o())
                .map(value -> value / Math.sqrt(HEADS.dk()))
                .toArray();
        long outputs = (long) work.batch() * scaled.length;
        long expectedFloats = outputs + kept(work, snapshots) * work.batch() * HEADS.stateElements();
        if (data(lastResult).byteSize() != expectedFloats * Float.BYTES) {
            throw new BadInputException(ggml.name() + " lays out its result in another way; use llama.cpp v0.4.0");
        }
        return Math.max(
                Exact.error(result(outputs - scaled.length, scaled.length), scaled),
                Exact.error(transposed(result(outputs, HEADS.stateElements())), exact.state()));
    }

    private float[] result(long from, long count) {
        return data(lastResult).asSlice(from * Float.BYTES, count * Float.BYTES).toArray(ValueLayout.JAVA_FLOAT);
    }

    @Override
    public String backend() {
        return BACKEND;
    }

    @Override
    public String device() {
        return ggml.name();
    }

    @Override
    public String commit() {
        return commit(snapshots);
    }

    static String commit(boolean snapshots) {
        return snapshots ? SNAPSHOTS : "final-only";
    }

    @Override
    public StateType stateType() {
        return StateType.F32;
    }

    @Override
    public long bytes() {
        return bytes(work, snapshots);
    }

    @Override
    public void close() {
        ggml.run("ggml_backend_free", cpu);
        ggml.run("ggml_threadpool_free", pool);
        ggml.run("ggml_free", context);
    }
}
