package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.BlockFormat;

/** FP4 and the converted IQ types: an fp32 scale, a byte as the factor of every 16 values, and nibbles that pick levels. */
record GroupLevelFormat(WeightType type) implements DigitFormat {

    @Override
    public int blockValues() {
        return type.blockValues();
    }

    @Override
    public int roundValues() {
        return Runs.STEP_VALUES;
    }

    @Override
    public IntLanes codes(Block block, int at) {
        int header = type.blockBytes() - blockValues() / 2;
        return Nibbles.levels(type, run -> block.section(header + 16 * run, roundValues() / 2), at);
    }

    @Override
    public int zero() {
        return Nibbles.ZERO_LEVEL;
    }

    @Override
    public FloatLanes scale(Block block, int at) {
        IntLanes bytes = block.section(4 + at / 16, roundValues() / 16)
                .broadcastInt()
                .right(IntLanes.of(lane -> lane / 4 * Byte.SIZE));
        FloatLanes factors = type == WeightType.FP4
                ? bytes.and(0x7F).left(20).bitsAsFloats().times(FloatLanes.of(BlockFormat.E4M3_GAIN))
                : bytes.and(0xFF).toFloats();
        return factors.times(block.start().broadcastFloat());
    }
}
