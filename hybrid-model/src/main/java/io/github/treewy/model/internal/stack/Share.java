package io.github.treewy.model.internal.stack;

import io.github.treewy.core.internal.spi.Collective;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.shard.Shard;
import org.jspecify.annotations.Nullable;

/**
 * The part of a model that one program runs.
 *
 * @param ranks null where that is all of it
 * @param config with this rank's heads, which may be fewer than the pools have room for; and so for {@code dflash}
 */
public record Share(
        Shard shard,
        @Nullable Collective ranks,
        ModelConfig config,
        @Nullable DflashConfig dflash,
        Tokens tokens) {
    /** Takes some tokens' rows of an embedding or an output head. */
    @FunctionalInterface
    public interface Tokens {
        Weight rows(Weight table, int first, int count);
    }

    static Share whole(MemoryLayout layout) {
        return new Share(Shard.WHOLE, null, layout.config(), layout.dflash(), Weight::slice);
    }
}
