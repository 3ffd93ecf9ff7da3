package io.github.treewy.core.internal.cpu.attention;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.Kernel;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.memory.Panel;
import io.github.treewy.core.internal.cpu.threads.Task;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * {@link Op.TreeAttention} in three rounds of parts: write the cache and the queries, attend over spans of slots, and
 * merge the spans. Spans give work to more threads than there are KV heads.
 */
public final class TreeAttentionKernel implements Kernel {
    private static final int MAX_SPANS = 16;

    /** What layers of one shape share. Queries are ordered by KV head, then row, then member of the group. */
    private record Scratch(Panel queries, PartialSoftmax softmax, SpanAttention[] threads) {}

    private final CpuMachine machine;
    private final AttentionShape shape;
    private final int headDim;
    private final int group;
    private final int spans;

    private final Matrix queryAndGate;

    private final Matrix out;
    private final long queryNorm;
    private final StoreKvKernel keys;
    private final Scratch scratch;
    private final Task prepare = this::prepare;
    private final Task attend = this::attend;
    private final Task finish = this::finish;
    private @Nullable BatchMetadata current;

    public TreeAttentionKernel(Op.TreeAttention op, CpuMachine machine) {
        this.machine = machine;
        shape = op.shape();
        headDim = shape.headDim();
        group = shape.heads() / shape.kvHeads();
        spans = Math.min(MAX_SPANS, Math.ceilDiv(machine.threads(), shape.kvHeads()));

        if (op.queryNorm().length != headDim) {
            throw new IllegalArgumentException("the norm of q must have " + headDim + " weights");
        }
        queryAndGate = machine.batch(op.queryAndGate(), (long) shape.heads() * shape.queryStride());
        out = machine.batch(op.out(), shape.queryWidth());
        float[] scaled = op.queryNorm().clone();
        for (int i = 0; i < headDim; i++) {
            scaled[i] = (float) (scaled[i] / Math.sqrt(headDim));
        }
        queryNorm = machine.constant(scaled);
        keys = new StoreKvKernel(new Op.StoreKv(shape, op.k(), op.v(), op.keyNorm(), op.eps(), op.cache()), machine);
        scratch = machine.shared(Scratch.class, shape, () -> scratch(machine, op.shape(), spans));
    }

    private static Scratch scratch(CpuMachine machine, AttentionShape shape, int spans) {
        int count = Math.multiplyExact(machine.limits().rows(), shape.heads());
        Panel queries = new Panel(machine, "attention queries", count, shape.headDim());
        PartialSoftmax softmax = new PartialSoftmax(machine, spans, count, shape.headDim());
        SpanAttention[] threads = new SpanAttention[machine.threads()];
        Arrays.setAll(threads, thread -> new SpanAttention(machine, shape, queries, softmax));
        return new Scratch(queries, softmax, threads);
    }

    @Override
    public void run(BatchMetadata metadata) {
        current = metadata;
        keys.rope.update(metadata);
        long pairs = 0;
        for (int sequence = 0; sequence < metadata.sequences(); sequence++) {
            long rows = metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
            pairs += rows * (metadata.sequence(sequence, BatchMetadata.SHARED) + rows);
        }
        int heads = metadata.sequences() * shape.kvHeads();
        long elementWork = (long) StoreKvKernel.ELEMENT_COST * metadata.rows() * shape.queryWidth();
        machine.parallel(heads, elementWork, prepare);
        machine.parallel(heads * spans, 3 * pairs * shape.queryWidth(), attend);
        machine.parallel(metadata.rows(), elementWork, finish);
    }

    private void prepare(int part, int thread) {
        BatchMetadata metadata = Objects.requireNonNull(current);
        int sequence = part / shape.kvHeads();
        int kvHead = part % shape.kvHeads();
        keys.store(metadata, part);
        int first = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        for (int row = first; row < first + metadata.sequence(sequence, BatchMetadata.ROW_COUNT); row++) {
            for (int member = 0; member < group; member++) {
                long query = queryAndGate.at(row, (long) (kvHead * group + member) * shape.queryStride());
                keys.normaliseAndRotate(row, query, queryNorm);
                scratch.queries().setRow(query(kvHead, row) + member, query, headDim);
            }
        }
    }

    private void attend(int part, int thread) {
        BatchMetadata metadata = Objects.requireNonNull(current);
        int span = part % spans;
        int kvHead = part / spans % shape.kvHeads();
        int sequence = part / spans / shape.kvHeads();
        int used = spans(metadata, sequence);
        int first = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        if (span < used && metadata.sequence(sequence, BatchMetadata.ROW_COUNT) > 0) {
            scratch.threads()[thread].attend(metadata, keys.cache, sequence, kvHead, query(kvHead, first), span, used);
        }
    }

    private void finish(int row, int thread) {
        BatchMetadata metadata = Objects.requireNonNull(current);
        int used = spans(metadata, metadata.row(row, BatchMetadata.SEQUENCE));
        for (int head = 0; head < shape.heads(); head++) {
            long result = out.at(row, (long) head * headDim);
            scratch.softmax().merge(query(head / group, row) + head % group, used, result);
            if (shape.gated()) {
                VECTOR_OPS.gate(result, queryAndGate.at(row, (2L * head + 1) * headDim), result, headDim);
            }
        }
    }

    /** Depends on the sequence alone, so that its result is the same in any batch. */
    private int spans(BatchMetadata metadata, int sequence) {
        int slots = metadata.sequence(sequence, BatchMetadata.SHARED)
                + metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
        return Math.clamp(slots / SpanAttention.BLOCK_SLOTS, 1, spans);
    }

    private int query(int kvHead, int row) {
        return (kvHead * machine.limits().rows() + row) * group;
    }
}
