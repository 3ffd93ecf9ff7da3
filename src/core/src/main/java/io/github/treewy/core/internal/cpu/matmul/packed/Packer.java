package io.github.treewy.core.internal.cpu.matmul.packed;

import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.x86.Routine;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.weights.BlockFormat;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Rearranges stored weights into tiles; see {@link BlockFormat}. The result is as large, but for padding. */
final class Packer {
    /** A thread packs about this much at a time, and then lets go of the file's pages. */
    private static final long PIECE_BYTES = 4 << 20;

    private static final Map<List<?>, Routine> ROUTINES = new HashMap<>();

    /** Some whole tiles of a weight, or its last ones, and where they go. */
    private record Piece(Weight rows, long to, BlockFormat format, Routine routine) {}

    private final int tileHeight;
    private final List<Piece> pieces = new ArrayList<>();

    Packer(int tileHeight) {
        this.tileHeight = tileHeight;
    }

    long packedBytes(Weight weight) {
        return Math.ceilDiv(weight.rows(), tileHeight) * tileBytes(weight);
    }

    private long tileBytes(Weight weight) {
        int block = ActivationFormat.BLOCK_COLUMNS;
        return weight.type().bytes(Math.ceilDiv(weight.columns(), block) * (long) block) * tileHeight;
    }

    /** Plans to pack a weight into zeroed memory. */
    void add(Weight weight, long to) {
        BlockFormat format = BlockFormat.of(weight.type());
        Routine routine = routine(format);
        int step = (int) Math.ceilDiv(PIECE_BYTES, tileBytes(weight)) * tileHeight;
        for (int row = 0; row < weight.rows(); row += step) {
            Weight rows = weight.slice(row, Math.min(step, weight.rows() - row));
            pieces.add(new Piece(rows, to + row / tileHeight * tileBytes(weight), format, routine));
        }
    }

    private Routine routine(BlockFormat format) {
        synchronized (ROUTINES) {
            return ROUTINES.computeIfAbsent(
                    List.of(format.type(), tileHeight), _ -> PackerWriter.write(format, tileHeight));
        }
    }

    /** Packs all that was planned. */
    void run(Machine machine) {
        machine.parallel(pieces.size(), (index, _) -> {
            Piece piece = pieces.get(index);
            pack(piece);
            if (piece.rows.data().isMapped()) {
                piece.rows.data().unload();
            }
        });
    }

    /** Packs a weight at once, on this thread. Lanes past its rows keep what they held. */
    void pack(Weight weight, long to) {
        BlockFormat format = BlockFormat.of(weight.type());
        pack(new Piece(weight, to, format, routine(format)));
    }

    private void pack(Piece piece) {
        Weight weight = piece.rows;
        int blockBytes = piece.format.blockBytes();
        long tileBytes = tileBytes(weight);
        long rowBytes = weight.rowBytes();
        long whole = rowBytes / blockBytes;
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment padded = arena.allocate(blockBytes);
            for (int row = 0; row < weight.rows(); row++) {
                long tile = piece.to + row / tileHeight * tileBytes;
                if (whole > 0) {
                    piece.routine.call(weight.data().address() + row * rowBytes, whole, tile, row % tileHeight, 0);
                }
                if (rowBytes % blockBytes != 0) {
                    padded.copyFrom(weight.data().asSlice(row * rowBytes + whole * blockBytes, rowBytes % blockBytes));
                    piece.routine.call(
                            padded.address(), 1, tile + whole * blockBytes * tileHeight, row % tileHeight, 0);
                }
            }
        }
    }
}
