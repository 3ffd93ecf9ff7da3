package io.github.treewy.internal.ranks;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.DflashCheckpoint;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import io.github.treewy.model.internal.checkpoint.MtpHead;
import io.github.treewy.model.internal.shard.Shard;
import io.github.treewy.model.internal.shard.Sharder;
import io.github.treewy.model.internal.shard.Slicer;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** One rank's share of a model's weights, with the files that it lies in. */
final class RankWeights implements AutoCloseable {
    private final Deque<Runnable> closers = new ArrayDeque<>();
    final ModelConfig config;
    final @Nullable DflashConfig dflash;
    final Slicer slicer;
    final ModelWeights weights;

    RankWeights(LoadOrder order, Shard shard) {
        try {
            Checkpoint checkpoint = Checkpoints.open(Path.of(order.location().model()));
            closers.push(checkpoint::close);
            config = checkpoint.config();
            if (!LoadOrder.sizesOf(new Shard(0, shard.size()).of(config)).equals(order.sizes())) {
                throw new BadInputException(
                        order.location().model() + " is another model than rank 0's; copy it to every machine");
            }
            ModelWeights whole = checkpoint.outline().weights();
            String head = order.drafter() == null ? order.location().mtpHead() : order.drafter();
            DflashCheckpoint blocks = order.memory().dflash()
                    ? Checkpoints.openDflash(Objects.requireNonNull(order.drafter()), config)
                    : null;
            if (blocks != null) {
                closers.push(blocks::close);
                whole = whole.with(blocks.weights());
            } else if (order.memory().mtp() && head != null) {
                MtpHead mtp = Checkpoints.openMtpHead(head, config);
                closers.push(mtp::close);
                whole = mtp.attachTo(whole);
            }
            dflash = blocks == null ? null : blocks.config();
            slicer = new Slicer(checkpoint.outline().pending());
            closers.push(slicer::close);
            weights =
                    new Sharder(shard, slicer, config).cut(whole, order.memory().mtp(), dflash);
        } catch (RuntimeException | Error e) {
            close();
            throw e;
        }
    }

    @Override
    public void close() {
        while (!closers.isEmpty()) {
            closers.pop().run();
        }
    }
}
