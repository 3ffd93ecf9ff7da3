package io.github.treewy.tests.conformance;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** One sequence's KV slots and attention over them, in fp64, read straight from the batch metadata. */
final class AttentionModel {
    private final Op.TreeAttention op;
    private final AttentionShape shape;
    private final Map<Integer, Slot> slots = new HashMap<>();

    /** Both are {@code [kvHeads][headDim]}. */
    private record Slot(double[][] keys, double[][] values) {}

    AttentionModel(Op.TreeAttention op) {
        this.op = op;
        shape = op.shape();
    }

    /** The output rows of a sequence of the batch. */
    double[] step(BatchMetadata metadata, int sequence, float[] queryAndGate, float[] k, float[] v) {
        for (int move = 0; move < metadata.sequence(sequence, BatchMetadata.MOVE_COUNT); move++) {
            Slot moved = slots.get(metadata.listed(sequence, BatchMetadata.MOVES_AT, 2 * move));
            slots.put(metadata.listed(sequence, BatchMetadata.MOVES_AT, 2 * move + 1), moved);
        }
        int shared = metadata.sequence(sequence, BatchMetadata.SHARED);
        int first = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        int count = metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
        for (int row = first; row < first + count; row++) {
            Slot slot = new Slot(new double[shape.kvHeads()][], new double[shape.kvHeads()][]);
            for (int head = 0; head < shape.kvHeads(); head++) {
                int index = row * shape.kvHeads() + head;
                slot.keys()[head] = turn(
                        Maths.row(k, index, shape.headDim()), op.keyNorm(), metadata.row(row, BatchMetadata.POSITION));
                slot.values()[head] = Maths.row(v, index, shape.headDim());
            }
            slots.put(shared + metadata.row(row, BatchMetadata.TAIL), slot);
        }
        return Maths.stack(count, node -> {
            int row = first + node;
            int oldest = shape.window() == 0 ? 0 : metadata.row(row, BatchMetadata.POSITION) - shape.window() + 1;
            List<Slot> seen = IntStream.range(0, shared + metadata.limits().nodes())
                    .filter(slot -> slot < shared ? slot >= oldest : metadata.sees(row, slot - shared))
                    .mapToObj(slots::get)
                    .toList();
            return Maths.stack(
                    shape.heads(),
                    head -> attend(queryAndGate, row, head, metadata.row(row, BatchMetadata.POSITION), seen));
        });
    }

    private double[] attend(float[] queryAndGate, int row, int head, int position, List<Slot> seen) {
        int size = shape.headDim();
        int kvHead = head / (shape.heads() / shape.kvHeads());
        int vector = (row * shape.heads() + head) * (shape.gated() ? 2 : 1);
        double[] query = turn(Maths.row(queryAndGate, vector, size), op.queryNorm(), position);
        double[] logWeights = Maths.logSoftmax(Maths.tabulate(
                seen.size(), slot -> Maths.dot(query, seen.get(slot).keys()[kvHead]) / Math.sqrt(size)));
        double[] sum = new double[size];
        for (int slot = 0; slot < seen.size(); slot++) {
            double weight = Math.exp(logWeights[slot]);
            double[] value = seen.get(slot).values()[kvHead];
            for (int i = 0; i < size; i++) {
                sum[i] += weight * value[i];
            }
        }
        if (!shape.gated()) {
            return sum;
        }
        double[] gate = Maths.row(queryAndGate, vector + 1, size);
        return Maths.tabulate(size, i -> sum[i] * Maths.sigmoid(gate[i]));
    }

    /** The norm, then RoPE. */
    private double[] turn(double[] head, float[] weight, int position) {
        double[] x = Maths.rmsNorm(head, weight, op.eps());
        float[] frequencies = shape.frequencies();
        for (int i = 0; i < frequencies.length; i++) {
            float angle = position * frequencies[i];
            double first = x[i];
            double second = x[i + frequencies.length];
            x[i] = first * Math.cos(angle) - second * Math.sin(angle);
            x[i + frequencies.length] = second * Math.cos(angle) + first * Math.sin(angle);
        }
        return x;
    }
}
