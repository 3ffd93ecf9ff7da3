package io.github.treewy.model.internal.shard;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import java.util.Arrays;

/**
 * Which part of a model one rank has. Shares may be uneven, and rank 0's is never smaller than another's: so its config
 * lays out the pools of all ranks, and frames and pages have the same numbers everywhere.
 */
public record Shard(int rank, int size) {
    public static final Shard WHOLE = new Shard(0, 1);

    /** The values in a block of the quantised types, the larger first. */
    private static final int[] BLOCKS = {256, 32};

    /** Consecutive indices. */
    public record Range(int first, int count) {
        public int end() {
            return first + count;
        }

        /** The same where each index stands for so many. */
        public Range times(int width) {
            return new Range(first * width, count * width);
        }
    }

    /** Some key or KV heads, and of the heads that read each, some {@code members}. */
    record Heads(Range groups, Range members) {
        int count() {
            return groups.count * members.count;
        }
    }

    /** The share that sizes the pools. */
    public static Shard largest(BackendOptions options) {
        return new Shard(0, options.tensorParallelSize());
    }

    /** An even share of things, which {@code what} names if there are too few. */
    public Range of(int total, String what) {
        requireEnough(total, what);
        return new Range(
                rank * (total / size) + Math.min(rank, total % size), total / size + (rank < total % size ? 1 : 0));
    }

    /** The same in whole blocks, if there is one for each rank. */
    Range inBlocks(int total, int block, String what) {
        return total % block == 0 && total / block >= size
                ? of(total / block, what).times(block)
                : of(total, what);
    }

    private void requireEnough(int total, String what) {
        if (total < size) {
            throw new BadInputException(size + " ranks are too many for a model with " + total + " " + what
                    + "; use a tensor-parallel size from 1 to " + total);
        }
    }

    Heads heads(DeltaShape shape) {
        int run = shape.tiled() ? shape.dv() : shape.group() * shape.dv();
        return heads(shape.keyHeads(), shape.group(), run, "Gated DeltaNet value heads");
    }

    Heads heads(AttentionShape shape) {
        int members = shape.heads() / shape.kvHeads();
        return heads(shape.kvHeads(), members, members * shape.headDim(), "attention heads");
    }

    /**
     * Whole groups, so many at a time that their {@code run}s of columns make whole blocks if they can. With fewer groups
     * than ranks, several ranks repeat a group's head and split its members; the last groups get the ranks left over.
     */
    private Heads heads(int groups, int members, int run, String what) {
        requireEnough(groups * members, what);
        if (groups >= size) {
            int together = Arrays.stream(BLOCKS)
                    .map(block -> block / Math.min(block, Integer.lowestOneBit(run)))
                    .filter(count -> groups % count == 0 && groups / count >= size)
                    .findFirst()
                    .orElse(1);
            return new Heads(inBlocks(groups, together, what), new Range(0, members));
        }
        int left = rank;
        for (int group = 0; ; group++) {
            int ranks = size / groups + (group >= groups - size % groups ? 1 : 0);
            if (left < ranks) {
                return new Heads(new Range(group, 1), new Shard(left, ranks).of(members, what));
            }
            left -= ranks;
        }
    }

    /** With this rank's heads. The vocabulary and the hidden size stay whole. */
    public ModelConfig of(ModelConfig model) {
        if (size == 1) {
            return model;
        }
        boolean attends = model.attentionLayers() > 0 || model.declaresMtp();
        requireEnough(
                Math.min(
                        model.deltaLayers() > 0 ? model.delta().valueHeads() : size,
                        attends ? model.attention().heads() : size),
                "heads in a layer");
        return new ModelConfig(
                model.vocabulary(),
                model.hidden(),
                model.deltaLayers(),
                model.attentionLayers(),
                model.deltaLayers() > 0 ? of(model.delta()) : model.delta(),
                model.convolutionWidth(),
                attends ? of(model.attention()) : model.attention(),
                model.eps(),
                model.maxPositions(),
                model.declaresMtp());
    }

    public DflashConfig of(DflashConfig drafter) {
        return new DflashConfig(
                drafter.targetLayers(),
                drafter.targetDepth(),
                drafter.hidden(),
                drafter.vocabulary(),
                drafter.blockRows(),
                drafter.maskToken(),
                drafter.causal(),
                drafter.feedForward(),
                drafter.layers().stream().map(this::of).toList(),
                drafter.eps());
    }

    private DeltaShape of(DeltaShape shape) {
        Heads own = heads(shape);
        return new DeltaShape(own.groups.count, own.count(), shape.dk(), shape.dv(), shape.tiled());
    }

    private AttentionShape of(AttentionShape shape) {
        Heads own = heads(shape);
        return new AttentionShape(
                own.count(),
                own.groups.count,
                shape.headDim(),
                shape.rotaryDim(),
                shape.ropeTheta(),
                shape.ropeScaling(),
                shape.gated(),
                shape.window());
    }
}
