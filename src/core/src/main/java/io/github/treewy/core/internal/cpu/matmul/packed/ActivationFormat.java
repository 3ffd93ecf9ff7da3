package io.github.treewy.core.internal.cpu.matmul.packed;

import static io.github.treewy.core.internal.cpu.vector.panama.Simd.FLOATS;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import io.github.treewy.core.internal.cpu.x86.Processor;
import io.github.treewy.core.internal.spi.WeightType;

/**
 * How prepared activations lie in memory: a record for each block of 32 in a row, with the values and then eight words.
 * The records of the rows of one pass take turns.
 */
enum ActivationFormat {
    FLOATS(4, 0),
    BF16_PAIRS(2, 0),
    /** Each four are stored in the order 0, 2, 1, 3, in which masks and shifts take four codes apart. */
    WORDS(2, Short.MAX_VALUE - 0xFF),
    /** {@link #WORDS}, which leave room to add a code, with the sums of the products of neighbours. */
    WINOGRAD_WORDS(2, Short.MAX_VALUE - 0xFF),
    /** 8-bit values as {@link #WORDS}, for processors whose only product of bytes saturates. */
    NARROW_WORDS(2, Byte.MAX_VALUE),
    BYTES(1, Byte.MAX_VALUE);

    static final int BLOCK_COLUMNS = 32;

    private final int valueBytes;
    private final int largest;

    ActivationFormat(int valueBytes, int largest) {
        this.valueBytes = valueBytes;
        this.largest = largest;
    }

    static ActivationFormat of(WeightType type, Activations activations, Processor processor) {
        InstructionSet set = processor.set();
        if (type.blockValues() == 1 || type == WeightType.FP8) {
            boolean rounded = type == WeightType.BF16 && activations == Activations.INT8;
            return rounded && set == InstructionSet.AVX512_BF16 ? BF16_PAIRS : FLOATS;
        }
        return switch (activations) {
            case F32 -> FLOATS;
            case INT16 -> processor.spareAdders() && set.wide() && set.vnni() ? WINOGRAD_WORDS : WORDS;
            case INT8 -> set.vnni() ? BYTES : NARROW_WORDS;
        };
    }

    int valueBytes() {
        return valueBytes;
    }

    boolean integers() {
        return largest > 0;
    }

    /** The integer that a block's largest magnitude becomes. */
    int largest() {
        return largest;
    }

    /** The float that turns the integers back into values. */
    int scaleAt() {
        return BLOCK_COLUMNS * valueBytes;
    }

    /** The sum of the values as they were rounded, a float. */
    int sumAt() {
        return scaleAt() + 4;
    }

    /** The negated sum of the integers: of all 32, or of the 16 from a column on. Floats have the latter, as floats. */
    int negatedSumAt(int column, int count) {
        return scaleAt() + 8 + (count == BLOCK_COLUMNS ? 0 : 4 + column / count * 4);
    }

    /** The same for the products of each even integer with the next. */
    int negatedCrossSumAt(int column, int count) {
        return negatedSumAt(column, count) + 12;
    }

    int recordBytes() {
        return scaleAt() + 32;
    }
}
