package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.spi.WeightType;

/** IQ4_NL and MXFP4: 32 nibbles that pick a level each, after a half or after an exponent. */
record SmallLevelFormat(WeightType type) implements DigitFormat {

    @Override
    public IntLanes codes(Block block, int at) {
        return Nibbles.levels(type, run -> block.start().plus((run + 1L) * type.blockBytes() - 16), at);
    }

    @Override
    public int zero() {
        return Nibbles.ZERO_LEVEL;
    }

    @Override
    public FloatLanes scale(Block block, int at) {
        if (type == WeightType.IQ4_NL) {
            return Runs.halves(block.start(), type.blockBytes());
        }
        IntLanes exponents =
                Runs.floats(block.start(), type.blockBytes()).bits().and(0xFF);
        return exponents.left(23).bitsAsFloats().times(FloatLanes.of(0.5f));
    }
}
