package io.github.treewy.model.internal.tensor;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Objects;

/**
 * The grids of ggml's IQ types. They are the work of Iwan Kawrakow and ggml's authors (MIT licence), and {@code
 * tests/reference/make_codebooks.py} takes them from the gguf package. The resource has 16 bits for each entry: the
 * ranks of its 8 or 4 values among the grid's magnitudes, the first lowest.
 */
final class Codebooks {

    // Each grid's first entry.
    static final int IQ2_XXS = 0;
    static final int IQ2_XS = 256;
    static final int IQ2_S = 768;
    static final int IQ1 = 1792;
    static final int IQ3_XXS = 3840;
    static final int IQ3_S = 4096;

    private static final int[] ENTRIES = read();

    private Codebooks() {}

    /** An entry's ranks, a nibble each. */
    static int ranks(int grid, int index) {
        return ENTRIES[grid + index];
    }

    private static int[] read() {
        try (InputStream in = Objects.requireNonNull(Codebooks.class.getResourceAsStream("codebooks.bin"))) {
            ByteBuffer stored = ByteBuffer.wrap(in.readAllBytes()).order(ByteOrder.LITTLE_ENDIAN);
            int[] entries = new int[stored.capacity() / Character.BYTES];
            Arrays.setAll(
                    entries,
                    i -> Integer.expand(stored.getChar(Character.BYTES * i), i < IQ3_XXS ? 0x33333333 : 0xFFFF));
            return entries;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
