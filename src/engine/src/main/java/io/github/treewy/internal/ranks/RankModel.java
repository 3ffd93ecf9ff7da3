package io.github.treewy.internal.ranks;

import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.shard.Shard;
import io.github.treewy.model.internal.stack.LayerStack;
import io.github.treewy.model.internal.stack.Pools;
import io.github.treewy.model.internal.stack.Share;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One rank's share of a model on its device. Rank 0 has one as the others do. */
final class RankModel implements AutoCloseable {
    private final RankGroup group;
    private final RankWeights weights;
    private final boolean ownsWeights;
    final LayerStack stack;
    final Executable executable;

    /** The target's, and then any drafter's. */
    final List<LayerStack.Pass> passes;

    RankModel(RankGroup group, LoadOrder order, Backends.Choice choice, @Nullable RankModel owner) {
        this.group = group;
        Shard shard = new Shard(group.rank(), group.size());
        ownsWeights = owner == null;
        weights = owner == null ? new RankWeights(order, shard) : owner.weights;
        try {
            Shard largest = new Shard(0, shard.size());
            DflashConfig dflash = order.memory().dflash() ? weights.dflash : null;
            Pools pools = order.memory().pools(largest.of(weights.config), dflash == null ? null : largest.of(dflash));
            Share share = new Share(
                    shard,
                    group,
                    shard.of(weights.config),
                    dflash == null ? null : shard.of(dflash),
                    weights.slicer::rows);
            stack = LayerStack.of(weights.weights, pools, order.limits(), order.heads(), order.activations(), share);
            executable =
                    owner == null ? choice.load(stack.program()) : choice.loadBeside(owner.executable, stack.program());
        } catch (RuntimeException | Error e) {
            if (ownsWeights) {
                weights.close();
            }
            throw e;
        }
        passes = stack.draft() == null ? List.of(stack.target()) : List.of(stack.target(), stack.draft());
    }

    /** Runs a pass with the other ranks. Rank 0 gets the candidates of each, if there are outputs. */
    List<ByteBuffer> run(int pass, BatchMetadata metadata) {
        executable.run(passes.get(pass).step(), metadata);
        return metadata.outputs() == 0
                ? List.of()
                : group.gather(Candidates.of(executable, passes.get(pass), metadata.outputs()));
    }

    /** Answers a question about a row of logits from this rank's part of it. Rank 0 gets every answer. */
    List<ByteBuffer> ask(Command question, ByteBuffer arguments) {
        LayerStack.Pass pass = passes.get(arguments.getInt());
        float[] logits = new float[pass.logits().columns()];
        executable.read(pass.logits(), (long) arguments.getInt() * logits.length, logits);
        int firstToken = pass.vocabulary().token(0);
        return group.gather(
                switch (question) {
                    case LARGEST -> RowParts.largest(logits, firstToken, arguments);
                    case RACE -> RowParts.race(logits, firstToken, arguments);
                    default -> RowParts.all(logits);
                });
    }

    @Override
    public void close() {
        try (var _ = ownsWeights ? weights : null) {
            executable.close();
        }
    }
}
