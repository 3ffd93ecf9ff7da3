package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Code;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.spi.WeightType;
import org.jspecify.annotations.Nullable;

/**
 * How kernels read one weight type. A block is a loop of rounds, and a round is unrolled into steps of {@link
 * Lanes#STEP} values, each from its value {@code at}. A step is loaded as int lanes, which shifts take apart into {@link
 * #PARTS} vectors:
 *
 * <pre>
 * code(part)[lane] = gain * (value(part)[lane] - carry * value(part - 1)[lane])
 * weight[at + source(part, lane)] = code(part)[lane] * scale[lane] - minimum[lane]
 * </pre>
 *
 * The first line is linear, so it is applied to the activations instead, once a call, and they are reordered by {@link
 * #source}. The inner loops need no shuffle.
 */
public interface Format {
    int PARTS = 4;
    /** The unpacked scales of one block. */
    int SCALE_BYTES = 64;

    static Format of(WeightType type) {
        return switch (type) {
            case F32, F16, BF16 -> new FloatFormat(type);
            case Q8_0 -> new Q8Format();
            case Q4_0 -> new SmallBlockFormat(type.blockBytes(), false, false);
            case Q4_1 -> new SmallBlockFormat(type.blockBytes(), true, false);
            case Q5_0 -> new SmallBlockFormat(type.blockBytes(), false, true);
            case Q5_1 -> new SmallBlockFormat(type.blockBytes(), true, true);
            case Q4_K -> new Q4KFormat(false);
            case Q5_K -> new Q4KFormat(true);
            case Q6_K -> new Q6KFormat();
            case IQ4_XS -> new Iq4Format();
            case Q2_K -> new Q2KFormat();
            case Q3_K -> new Q3KFormat();
            case IQ4_NL, MXFP4 -> new SmallLevelFormat(type);
            case FP4, IQ2_4BIT, IQ3_XXS_4BIT, IQ3_S_4BIT -> new GroupLevelFormat(type);
            case AFFINE4 -> new AffineFormat.OfNibbles();
            case AFFINE8 -> new AffineFormat.OfBytes();
            case FP8 -> new Fp8Format();
        };
    }

    default int blockValues() {
        return Runs.STEP_VALUES;
    }

    default int roundValues() {
        return blockValues();
    }

    /** Stores what {@link #scale} will read from {@link Block#scales}, once for the block. */
    default void unpackScales(Code code, Address block, Address scales) {}

    FloatLanes value(Block block, int at, int part);

    default float gain() {
        return 1;
    }

    default float carry() {
        return 0;
    }

    /** Lanes are evenly spaced, and lane 0 of part 0 is the first value. */
    default int source(int part, int lane) {
        return PARTS * lane + part;
    }

    /** Null for 1. */
    @Nullable
    FloatLanes scale(Block block, int at);

    /**
     * Into how many equal runs a block falls, each with one minimum; 0 without minimums. A minimum is multiplied once by
     * the sum of its run's activations, not once by each.
     */
    default int runs() {
        return 0;
    }

    /** The minimums of a step's lanes, from a block's {@link #minimums} as they were stored. */
    default FloatLanes stepMinimums(Block block, Address minimums, int at) {
        throw new UnsupportedOperationException(this + " has no minimums");
    }

    /** The minimums of the runs from {@code run} on. */
    default FloatLanes minimums(Address block, int run) {
        throw new UnsupportedOperationException(this + " has no minimums");
    }
}
