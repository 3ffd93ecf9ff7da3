package io.github.treewy.internal.memory;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import java.util.Locale;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Sizes the pools of a model, and of its draft model if it has one.
 *
 * <p>A draft model's pools can hold whatever the target's can, so that no request's drafts depend on the load.
 */
public record Budget(MemoryLayout target, @Nullable MemoryLayout drafter) {
    /** KV slots past a sequence's known tokens: one tree under verification, and the next one being drafted. */
    public int headroom() {
        int nodes = target.speculation().nodes();
        return nodes == 1 ? 0 : 2 * nodes;
    }

    /** Pools in which this many sequences of this many tokens fit. */
    public Pools poolsFor(int sequences, int tokens) {
        return new Pools(target, sequences, clamped(framesFor(sequences, tokens)));
    }

    /** The bytes of {@link #poolsFor}, with the draft model's. */
    public long bytesFor(long sequences, long tokens) {
        return bytes(sequences, framesFor(sequences, tokens));
    }

    /** How many sequences of this many tokens fit. */
    public int sequencesWithin(long bytes, int tokens) {
        return (int) largest(1 << 24, sequences -> bytesFor(sequences, tokens) <= bytes);
    }

    /**
     * The largest pools within a budget. Slots are set aside for as many short sequences as could run, and all else is
     * frames, which states and KV take as they need.
     *
     * @param context a single sequence of this length must fit
     */
    public Pools poolsWithin(long bytes, int maxSlots, int context) {
        if (bytesFor(1, context) > bytes) {
            throw new BadInputException(
                    BadInputException.Kind.OUT_OF_MEMORY,
                    String.format(
                            Locale.ROOT,
                            "a memory budget of %.2f MiB is too small: one sequence of %d tokens needs %.2f MiB; raise the"
                                    + " budget, or use a smaller context or tree",
                            bytes / 0x1p20,
                            context,
                            bytesFor(1, context) / 0x1p20));
        }
        long slots =
                largest(maxSlots, count -> bytes(count, Math.max(framesFor(count, 1), framesFor(1, context))) <= bytes);
        long frames = largest(framesFor(slots, context), count -> bytes(slots, count) <= bytes);
        return new Pools(target, (int) slots, clamped(frames));
    }

    /** The longest single sequence that fits, from 2 tokens to {@code limit}. */
    public int contextWithin(long bytes, int limit) {
        return (int) Math.max(2, largest(limit, tokens -> bytesFor(1, tokens) <= bytes));
    }

    /** The draft model's pools beside the target's. */
    public Pools drafterPools(MemoryLayout layout, Pools pools) {
        return new Pools(layout, pools.slots(), clamped(drafterFrames(layout, pools.slots(), pools.frames())));
    }

    private long framesFor(long sequences, long tokens) {
        long pages = sequences * target.pagesFor(tokens + headroom());
        return sequences * target.states() + Math.ceilDiv(pages, target.framePages());
    }

    private long bytes(long slots, long frames) {
        double bytes = (double) slots * target.slotBytes() + (double) frames * target.frameBytes();
        if (drafter != null) {
            bytes += (double) slots * drafter.slotBytes()
                    + (double) drafterFrames(drafter, slots, frames) * drafter.frameBytes();
        }
        return (long) bytes;
    }

    private long drafterFrames(MemoryLayout layout, long slots, long frames) {
        long pages = target.pagesFor(1) == 0
                ? slots * Math.ceilDiv(target.config().maxPositions() + (long) headroom(), AttentionShape.PAGE_TOKENS)
                : Math.max(0, frames - target.states()) * target.framePages();
        return slots * layout.states() + Math.ceilDiv(pages * layout.pagesFor(1), layout.framePages());
    }

    /** {@link Pools} refuses what is too large. */
    private static int clamped(long count) {
        return (int) Math.min(count, Integer.MAX_VALUE);
    }

    /** The largest count up to {@code limit} that fits, or 0. */
    private static long largest(long limit, LongPredicate fits) {
        long low = 0;
        long high = limit;
        while (low < high) {
            long middle = (low + high + 1) / 2;
            if (fits.test(middle)) {
                low = middle;
            } else {
                high = middle - 1;
            }
        }
        return low;
    }
}
