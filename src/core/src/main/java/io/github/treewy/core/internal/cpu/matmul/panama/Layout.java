package io.github.treewy.core.internal.cpu.matmul.panama;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.cpu.matmul.panama.format.Format;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.util.Arrays;

/** The rows of weights of one type and width, as the kernels walk them. */
final class Layout {
    /** From this size on, it is quicker to wait for a kernel to be compiled than to run it. */
    private static final long LARGE_VALUES = 1 << 19;

    private final WeightType type;
    private final Kernels kernels;
    private final boolean large;
    private final Format format;
    private final int columns;
    private final long rowBytes;
    private final int blockValues;
    private final int blocks;
    private final float gain;
    private final float carry;
    /** Byte offsets of activations within a step: from lane to lane, and of each part's first. */
    private final int laneBytes;

    private final int[] partBytes = new int[Format.PARTS];

    Layout(Weight weight) {
        type = weight.type();
        format = Format.of(type);
        kernels = Kernels.of(type);
        large = (long) weight.rows() * weight.columns() >= LARGE_VALUES;
        if (large) {
            // Every generation needs this one, and the prompt's kernels can be warmed meanwhile.
            kernels.dots(1).warmInBackground();
        }
        columns = weight.columns();
        rowBytes = weight.rowBytes();
        blockValues = format.blockValues();
        blocks = columns / blockValues;
        gain = format.gain();
        carry = format.carry();
        laneBytes = format.source(0, 1) * Float.BYTES;
        Arrays.setAll(partBytes, part -> format.source(part, 0) * Float.BYTES);
    }

    WeightType type() {
        return type;
    }

    Format format() {
        return format;
    }

    Dots dots(int rows) {
        return kernels.dots(rows).get(large);
    }

    Decoder decoder() {
        return kernels.decoder().get(large);
    }

    Tile tile(int groups) {
        return Kernels.tile(groups).get(large);
    }

    long rowBytes() {
        return rowBytes;
    }

    int blockValues() {
        return blockValues;
    }

    /** Whole blocks in a row. Columns are left over where a step is longer than the type's own block. */
    int blocks() {
        return blocks;
    }

    /** The columns in whole blocks. */
    int depth() {
        return blocks * blockValues;
    }

    long inStride() {
        return (long) columns * Float.BYTES;
    }

    /**
     * Writes what multiplies each of a step's {@link Format#value values}, from the step's activations.
     *
     * @param partPitch the bytes from one part to the next
     * @param pairPitch the bytes from one pair of lanes to the next
     */
    void arrangeStep(long from, long to, int partPitch, int pairPitch) {
        for (int lane = 0; lane < Lanes.COUNT; lane++) {
            long source = (from + (long) lane * laneBytes) & Memory.ADDRESS_MASK;
            float x0 = Memory.get(source);
            float x1 = Memory.get(source + (char) partBytes[1]);
            float x2 = Memory.get(source + (char) partBytes[2]);
            float x3 = Memory.get(source + (char) partBytes[3]);
            long slot = (to + (long) (lane >> 1) * pairPitch + (lane & 1) * 4L) & Memory.ADDRESS_MASK;
            long pitch = (char) partPitch;
            Memory.set(slot, (x0 - x1 * carry) * gain);
            Memory.set(slot + pitch, (x1 - x2 * carry) * gain);
            Memory.set(slot + 2 * pitch, (x2 - x3 * carry) * gain);
            Memory.set(slot + 3 * pitch, x3 * gain);
        }
    }
}
