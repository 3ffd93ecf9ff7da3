package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.BlockFormat;
import io.github.treewy.tornado.internal.kernels.Slab;
import io.github.treewy.tornado.internal.kernels.SlabFormat;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

/** Repacks one type of weight into {@link Slab}s. All that it knows of the type is its {@link BlockFormat}. */
final class SlabPacker {
    static final VarHandle INTS = MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);

    private static final Map<WeightType, SlabPacker> PACKERS = new ConcurrentHashMap<>();
    private static final int ONES = 0x01010101;
    private static final int MOVE_WORDS = 6;
    /** The tiles that a thread packs at a time. */
    private static final int SHARE = 32;

    private final BlockFormat block;
    private final FieldPacker fields;
    private final int format;
    private final SlabFormat layout;
    /** For one row of a slab: the byte to read an int at, its shift, mask and flipped bits, then a shift and a place. */
    private final int[] moves;

    private SlabPacker(BlockFormat block) {
        this.block = block;
        int bits = block.quantised()
                ? codeBits(0).stream().mapToInt(BlockFormat.Bits::width).sum()
                : Byte.SIZE * block.type().blockBytes();
        int kind = switch (block.type()) {
            case F32 -> SlabFormat.F32;
            case F16 -> SlabFormat.F16;
            case BF16 -> SlabFormat.BF16;
            default ->
                block.floatCodes() ? SlabFormat.E4M3 : block.levels() == null ? SlabFormat.INTEGER : SlabFormat.LEVEL;
        };
        // dp4a takes signed bytes, so unsigned ones are centred too, and their offsets make up for it.
        boolean signed = kind == SlabFormat.INTEGER && (block.zeroPoint() != 0 || bits == Byte.SIZE);
        fields = new FieldPacker(block, signed ? (1 << (bits - 1)) - block.zeroPoint() : 0);
        format = SlabFormat.codes(kind, bits, signed) | fields.format();
        layout = new SlabFormat(format);
        moves = plan(bits, signed);
    }

    static SlabPacker of(WeightType type) {
        return PACKERS.computeIfAbsent(type, it -> new SlabPacker(BlockFormat.of(it)));
    }

    static int tiles(int rows) {
        return Math.ceilDiv(rows, Slab.ROWS);
    }

    /** Its {@link SlabFormat}. */
    int format() {
        return format;
    }

    /** Whether its codes are integers, which dp4a can multiply. */
    boolean integers() {
        return layout.codeKind <= SlabFormat.LEVEL;
    }

    /** Each level as a signed byte, four times over; none if codes stand for themselves. */
    int[] levels() {
        byte[] levels = Objects.requireNonNullElse(block.levels(), new byte[0]);
        return IntStream.range(0, levels.length)
                .map(code -> ((levels[code] - block.zeroPoint()) & 0xff) * ONES)
                .toArray();
    }

    long tileWords(int columns) {
        return (long) Math.ceilDiv(columns, Slab.COLUMNS) * layout.words;
    }

    /** Writes matrices of one shape one after the other, on all cores. */
    void pack(List<Weight> matrices, MemorySegment into) {
        int tiles = tiles(matrices.getFirst().rows());
        int shares = Math.ceilDiv(tiles, SHARE);
        long tileBytes = tileWords(matrices.getFirst().columns()) * Long.BYTES;
        Thread other = Thread.ofVirtual().unstarted(() -> {});
        boolean shared = into.isAccessibleBy(other)
                && matrices.stream().allMatch(it -> it.data().isAccessibleBy(other));
        IntStream jobs = IntStream.range(0, matrices.size() * shares);
        (shared ? jobs.parallel() : jobs).forEach(job -> {
            int first = job % shares * SHARE;
            MemorySegment matrix = into.asSlice((long) (job / shares) * tiles * tileBytes);
            pack(matrices.get(job / shares), first, Math.min(first + SHARE, tiles), matrix);
        });
    }

    private void pack(Weight matrix, int firstTile, int endTile, MemorySegment into) {
        int slabs = Math.ceilDiv(matrix.columns(), Slab.COLUMNS);
        int slabBytes = (int) block.type().bytes(Slab.COLUMNS);
        int slabInts = 2 * layout.words;
        byte[] source = new byte[slabs * slabBytes + Integer.BYTES];
        int[] tile = new int[slabs * slabInts];
        for (int at = firstTile; at < endTile; at++) {
            Arrays.fill(tile, 0);
            for (int row = 0; row < Math.min(Slab.ROWS, matrix.rows() - at * Slab.ROWS); row++) {
                long from = (at * (long) Slab.ROWS + row) * matrix.rowBytes();
                MemorySegment.copy(matrix.data(), ValueLayout.JAVA_BYTE, from, source, 0, (int) matrix.rowBytes());
                transposeBitPlanes(source);
                for (int slab = 0; slab < slabs; slab++) {
                    move(source, slab * slabBytes, tile, slab * slabInts + row);
                    int columns = Math.min(Slab.COLUMNS, matrix.columns() - slab * Slab.COLUMNS);
                    fields.pack(layout, source, slab * slabBytes, columns, tile, slab * slabInts, row);
                }
            }
            for (int slab = 0; slab < slabs; slab++) {
                long to = ((long) slab * tiles(matrix.rows()) + at) * slabInts * Integer.BYTES;
                MemorySegment.copy(tile, slab * slabInts, into, ValueLayout.JAVA_INT_UNALIGNED, to, slabInts);
            }
        }
    }

    private void move(byte[] source, int from, int[] tile, int to) {
        for (int i = 0; i < moves.length; i += MOVE_WORDS) {
            int word = (int) INTS.get(source, from + moves[i]);
            tile[to + moves[i + 5]] |= (((word >>> moves[i + 1]) & moves[i + 2]) ^ moves[i + 3]) << moves[i + 4];
        }
    }

    /** A {@link BlockFormat} describes a bit plane as it is after this: column c in byte {@code c % 4}. */
    private void transposeBitPlanes(byte[] source) {
        if (block.bitPlane() >= 0) {
            for (int at = block.bitPlane(); at + Integer.BYTES <= source.length; at += block.blockBytes()) {
                int plane = (int) INTS.get(source, at);
                for (int i = 0; i < Integer.BYTES; i++) {
                    source[at + i] = (byte) Integer.compress(plane, 0x11111111 << i);
                }
            }
        }
    }

    private int[] plan(int bits, boolean signed) {
        IntStream.Builder plan = IntStream.builder();
        for (int run = 0; run < Slab.RUNS; run++) {
            for (int word = 0; !block.quantised() && word < bits; word++) {
                IntStream.of((run * bits + word) * Integer.BYTES, 0, -1, 0, 0, place(word, run))
                        .forEach(plan);
            }
            for (int quad = 0; block.quantised() && quad < Slab.QUADS; quad++) {
                int column = run * Slab.RUN + 4 * quad;
                int blockAt = column / block.blockColumns() * block.blockBytes();
                for (BlockFormat.Bits part : codeBits(column % block.blockColumns())) {
                    int width = part.width();
                    // The planes of a stored code are those of a slab.
                    if ((bits & width) == 0 || Integer.bitCount(width) != 1 || part.to() != (bits & -(2 * width))) {
                        throw new IllegalStateException("a slab has no plane for " + part + " of " + block.type());
                    }
                    boolean flipped = signed
                            && part.to() + width == bits
                            && !block.signed().test(block.fieldAt(part.offset()));
                    IntStream.of(
                                    blockAt + part.offset(),
                                    part.shift(),
                                    ((1 << width) - 1) * ONES,
                                    flipped ? ONES << (width - 1) : 0,
                                    Slab.planeShift(width, quad),
                                    place(Slab.planeWord(bits, width, quad), run))
                            .forEach(plan);
                }
            }
        }
        return plan.build().toArray();
    }

    /** The int of a slab that its first row has in a word of a run. */
    private static int place(int word, int run) {
        return 2 * (word * Slab.LANES + run * Slab.PAIRS);
    }

    private List<BlockFormat.Bits> codeBits(int column) {
        return Objects.requireNonNull(block.codes()).apply(column);
    }
}
