package io.github.treewy.model.internal.shard;

import io.github.treewy.core.internal.spi.UserCache;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import io.github.treewy.model.internal.checkpoint.PendingWeights;
import io.github.treewy.model.internal.io.MappedFiles;
import io.github.treewy.model.internal.shard.Shard.Range;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.FloatBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes rows or columns of weights, and converts only what it takes. A part that does not lie in one piece in its file is
 * copied to a nameless one, whose pages can be dropped once a back end has its own copy.
 */
public final class Slicer implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Slicer.class);
    private static final long FILE_BYTES = 64 << 20;
    private static final int ROWS_A_TASK = 64;

    private record Rows(Weight weight, List<Range> ranges) {}

    private final PendingWeights pending;

    @SuppressWarnings("MustBeClosedChecker") // It is closed with the slicer.
    private final Arena arena = Arena.ofShared();

    private final Map<Rows, Weight> copies = new HashMap<>();
    private MemorySegment free = MemorySegment.NULL;
    private boolean widened;

    public Slicer(PendingWeights pending) {
        this.pending = pending;
    }

    /** Equal requests get the same memory, so a tied head shares the embedding's. */
    public Weight rows(Weight weight, int first, int count) {
        return rows(weight, List.of(new Range(first, count)));
    }

    Weight whole(Weight weight) {
        return rows(weight, 0, weight.rows());
    }

    Weight rows(Weight weight, List<Range> ranges) {
        if (ranges.size() == 1 && !pending.holds(weight)) {
            return weight.slice(ranges.getFirst().first(), ranges.getFirst().count());
        }
        return copies.computeIfAbsent(
                new Rows(weight, ranges),
                _ -> copy(weight, ranges, List.of(new Range(0, weight.columns())), weight.type()));
    }

    /** Columns that cut through blocks are widened to F32, which holds them exactly. */
    Weight columns(Weight weight, List<Range> ranges) {
        int block = weight.type().blockValues();
        boolean aligned = ranges.stream().allMatch(range -> range.first() % block == 0 && range.count() % block == 0);
        if (!aligned && !widened) {
            widened = true;
            LOG.info(
                    "A rank's columns cut through {} blocks, so it keeps those in F32; fewer ranks may avoid that",
                    weight.type());
        }
        return copy(weight, List.of(new Range(0, weight.rows())), ranges, aligned ? weight.type() : WeightType.F32);
    }

    static float[] values(float[] all, List<Range> ranges, int width) {
        FloatBuffer taken = FloatBuffer.allocate(count(ranges) * width);
        ranges.forEach(range -> taken.put(all, range.first() * width, range.count() * width));
        return taken.array();
    }

    private static int count(List<Range> ranges) {
        return ranges.stream().mapToInt(Range::count).sum();
    }

    private Weight copy(Weight from, List<Range> rows, List<Range> columns, WeightType type) {
        int[] sources = rows.stream()
                .flatMapToInt(range -> IntStream.range(range.first(), range.end()))
                .toArray();
        Weight to =
                new Weight(type, sources.length, count(columns), allocate(sources.length * type.bytes(count(columns))));
        IntStream.range(0, Math.ceilDiv(sources.length, ROWS_A_TASK)).parallel().forEach(task -> {
            try (Arena scratch = Arena.ofConfined()) {
                Weight converted = new Weight(from.type(), 1, from.columns(), scratch.allocate(from.rowBytes()));
                for (int row = task * ROWS_A_TASK; row < Math.min(sources.length, (task + 1) * ROWS_A_TASK); row++) {
                    if (pending.holds(from)) {
                        pending.convert(from, sources[row], converted.data());
                    }
                    copyRow(pending.holds(from) ? converted : from.slice(sources[row], 1), columns, to.slice(row, 1));
                }
            }
        });
        if (from.data().isMapped()) {
            from.data().unload();
        }
        to.data().unload();
        return to;
    }

    private static void copyRow(Weight from, List<Range> columns, Weight to) {
        WeightType type = to.type();
        MemorySegment source = from.data();
        if (type != from.type()) {
            float[] values = new float[from.columns()];
            WeightDecoder.decodeRow(from, 0, values);
            source = MemorySegment.ofArray(values);
        }
        long at = 0;
        for (Range range : columns) {
            MemorySegment.copy(source, type.bytes(range.first()), to.data(), at, type.bytes(range.count()));
            at += type.bytes(range.count());
        }
    }

    private MemorySegment allocate(long bytes) {
        if (free.byteSize() < bytes) {
            free = MappedFiles.temporary(UserCache.folder(), Math.max(bytes, FILE_BYTES), arena);
        }
        MemorySegment taken = free.asSlice(0, bytes);
        free = free.asSlice(bytes);
        return taken;
    }

    @Override
    public void close() {
        arena.close();
    }
}
