package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.spi.WeightType;

/** Q8_0. A code of -128 leaves no room for a fraction below it, so this is no {@link DigitFormat}. */
record Q8Format() implements Format {
    @Override
    public FloatLanes value(Block block, int at, int part) {
        IntLanes top = Runs.bytes(block.start(), Short.BYTES, at).left(24 - Byte.SIZE * part);
        return (part == 0 ? top : top.and(0xFF000000)).toFloats();
    }

    @Override
    public float gain() {
        return 0x1p-24f;
    }

    @Override
    public FloatLanes scale(Block block, int at) {
        return Runs.halves(block.start(), WeightType.Q8_0.blockBytes());
    }
}
