package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.BlockFormat;

/** FP8. A byte's sign, exponent and mantissa move to their places in an fp32, which is then scaled to the right bias. */
record Fp8Format() implements Format {

    @Override
    public FloatLanes value(Block block, int at, int part) {
        IntLanes top = Runs.bytes(block.start(), Float.BYTES, at).left(24 - Byte.SIZE * part);
        return top.signedRight(4).and(0x87F00000).bitsAsFloats().times(FloatLanes.of(BlockFormat.E4M3_GAIN));
    }

    @Override
    public FloatLanes scale(Block block, int at) {
        return Runs.floats(block.start(), WeightType.FP8.blockBytes());
    }
}
