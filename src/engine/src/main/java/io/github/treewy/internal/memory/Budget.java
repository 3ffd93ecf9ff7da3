package io.github.treewy.internal.memory;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import java.util.Locale;
import java.util.function.LongPredicate;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Sizes the pools of a model, and of its draft model if it has one.
 *
 * <p>A draft model's pools can hold whatever the target's can, so that no request's drafts depend on the load.
 *
 * @param sharesDrafts whether a sequence holds only what plain decoding needs, and borrows memory for its trees
 */
public record Budget(MemoryLayout target, @Nullable MemoryLayout drafter, boolean sharesDrafts) {
    /** The most of a budget that is set aside for trees that are shared. */
    private static final int DRAFT_SHARE = 16;

    /** Without a budget, the prefix cache gets the frames of so many sequences. */
    private static final int SPARE_SEQUENCES = 2;

    private static final int MIN_SNAPSHOTS = 16;

    /**
     * What pools are made for.
     *
     * @param trees how many of the sequences can hold the largest tree at once
     * @param snapshots entries of the prefix cache that have window rows of their own
     */
    private record Shape(long slots, long trees, long snapshots, long frames) {}

    public Budget(MemoryLayout target, @Nullable MemoryLayout drafter) {
        this(target, drafter, false);
    }

    /** KV slots past a sequence's known tokens: one tree under verification, and the next one being drafted. */
    public int headroom() {
        int nodes = target.speculation().nodes();
        return nodes == 1 ? 0 : nodes + Math.max(nodes, target.blockRows());
    }

    /** What a running sequence always holds of {@link #headroom}. */
    public int reservedHeadroom() {
        return sharesDrafts ? 0 : headroom();
    }

    private MemoryLayout reserved() {
        Speculation plain = new Speculation(target.speculation().strategy(), 1, 1);
        return sharesDrafts ? target.with(plain) : target;
    }

    /** Pools in which this many sequences of this many tokens fit, each with the largest tree. */
    public Pools poolsFor(int sequences, int tokens) {
        return poolsFor(sequences, tokens, false);
    }

    /** The same, with room for a prefix cache if it is {@code caching}. */
    public Pools poolsFor(int sequences, int tokens, boolean caching) {
        int slots = sequences + (caching ? SPARE_SEQUENCES : 0);
        return pools(new Shape(slots, slots, caching ? MIN_SNAPSHOTS : 0, framesFor(slots, tokens + headroom())));
    }

    /** The least in which this many sequences of this many tokens run, with the draft model's bytes. */
    public long bytesFor(long sequences, long tokens) {
        return bytes(new Shape(sequences, 0, 0, leastFrames(sequences, tokens, tokens)));
    }

    /** How many sequences of this many tokens fit. */
    public int sequencesWithin(long bytes, int tokens) {
        return (int) largest(1 << 24, sequences -> bytesFor(sequences, tokens) <= bytes);
    }

    /**
     * The largest pools within a budget. Node rows are set aside for as many short sequences as could run. Of what that
     * leaves, shared trees and the prefix cache get rows, and all else is frames, which states and KV take as they need.
     *
     * @param context a single sequence of this length must fit
     */
    public Pools poolsWithin(long bytes, int maxSlots, int context, boolean caching) {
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
        long slots = largest(maxSlots, count -> bytes(new Shape(count, 0, 0, leastFrames(count, 1, context))) <= bytes);
        long least = leastFrames(slots, 1, context);
        long used = bytes(new Shape(slots, 0, 0, least));
        long forTrees = Math.min(bytes / DRAFT_SHARE, (bytes - used) / 2);
        long trees = largest(slots, count -> bytes(new Shape(slots, count, 0, least)) <= used + forTrees);
        long snapshots = largest(
                caching ? Math.max(MIN_SNAPSHOTS, 2 * slots) : 0,
                count -> bytes(new Shape(slots, trees, count, Math.max(least, framesFor(slots, 1) + count))) <= bytes);
        long most = framesFor(slots + (caching ? SPARE_SEQUENCES : 0), context + headroom()) + snapshots;
        return pools(new Shape(
                slots,
                trees,
                snapshots,
                largest(most, count -> bytes(new Shape(slots, trees, snapshots, count)) <= bytes)));
    }

    /** The longest single sequence that fits, from 2 tokens to {@code limit}. */
    public int contextWithin(long bytes, int limit) {
        return (int) Math.max(2, largest(limit, tokens -> bytesFor(1, tokens) <= bytes));
    }

    /** The draft model's pools beside the target's. */
    public Pools drafterPools(MemoryLayout layout, Pools pools) {
        int slots = pools.slots();
        return new Pools(
                layout,
                layout,
                slots,
                clamped(drafterFrames(layout, slots, pools.frames())),
                clamped((long) slots * layout.logRows()),
                clamped((long) slots * layout.windowRows()));
    }

    private long framesFor(long sequences, long kvSlots) {
        return sequences * target.states() + Math.ceilDiv(sequences * target.pagesFor(kvSlots), target.framePages());
    }

    /** For so many sequences together, and for a long one alone with its largest tree. */
    private long leastFrames(long sequences, long tokens, long longest) {
        return Math.max(framesFor(sequences, tokens + reservedHeadroom()), framesFor(1, longest + headroom()));
    }

    /** A sequence that runs alone can borrow the rows of all others, and always has enough for the largest tree. */
    private long rows(Shape shape, ToIntFunction<MemoryLayout> kind) {
        long own = kind.applyAsInt(reserved());
        long largest = kind.applyAsInt(target);
        return Math.max(largest, shape.slots * own + shape.trees * (largest - own));
    }

    private long windowRows(Shape shape) {
        return rows(shape, MemoryLayout::windowRows) + shape.snapshots * target.taps();
    }

    private Pools pools(Shape shape) {
        return new Pools(
                target,
                reserved(),
                clamped(shape.slots),
                clamped(shape.frames),
                clamped(rows(shape, MemoryLayout::logRows)),
                clamped(windowRows(shape)));
    }

    private long bytes(Shape shape) {
        double floats = (double) rows(shape, MemoryLayout::logRows) * target.logRowElements()
                + (double) windowRows(shape) * target.windowRowElements();
        double bytes = floats * Float.BYTES + (double) shape.frames * target.frameBytes();
        if (drafter != null) {
            bytes += (double) shape.slots * drafter.slotBytes()
                    + (double) drafterFrames(drafter, shape.slots, shape.frames) * drafter.frameBytes();
        }
        return (long) bytes;
    }

    private long drafterFrames(MemoryLayout layout, long slots, long frames) {
        long pages = target.pagesFor(1) == 0
                ? slots * Math.ceilDiv(target.config().maxPositions() + (long) headroom(), AttentionShape.PAGE_TOKENS)
                : Math.max(0, frames - target.states()) * target.framePages()
                        + (slots - 1) * target.pagesFor(headroom() - reservedHeadroom());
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
