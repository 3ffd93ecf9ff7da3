package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Code;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;

/** Blocks of 256 whose codes have two bits side by side, with a scale for every 16 values. */
interface BitPairFormat extends DigitFormat {

    int GROUPS = 16;

    /** The scales of the groups from {@code group} on. */
    FloatLanes scales(Address block, int group);

    @Override
    default int blockValues() {
        return 256;
    }

    @Override
    default int roundValues() {
        return 4 * Lanes.STEP;
    }

    @Override
    default void unpackScales(Code code, Address block, Address scales) {
        for (int group = 0; group < GROUPS; group += Lanes.COUNT) {
            code.store(scales.plus((long) group * Float.BYTES), scales(block, group));
        }
    }

    @Override
    default FloatLanes scale(Block block, int at) {
        return spread(block, block.scales(), at);
    }

    /** Gives each lane of a step its group's entry of 16 floats. */
    default FloatLanes spread(Block block, Address floats, int at) {
        int first = at / 16;
        Address round = floats.plus(block.round().times(roundValues() / 16 * 4L));
        return (Runs.PAIRED ? floats : round)
                .ints()
                .permute(lane -> first + lane / 4)
                .bitsAsFloats();
    }

    /** A step's codes, from 64 bytes in which every 32 hold four runs. */
    default IntLanes pairs(Block block, int offset, int at) {
        IntLanes bytes;
        if (Runs.PAIRED) {
            bytes = Runs.share(block.start().plus(offset).ints(), at / 128, 2);
        } else if (roundValues() == 128) {
            bytes = block.section(offset, 32).ints();
        } else {
            Address half = block.start().plus(block.round().halved().times(32));
            bytes = half.plus(offset + at % 32)
                    .ints()
                    .right(block.round().masked(1).times(4));
        }
        return bytes.right(at % 128 / 32 * 2).and(0x03030303);
    }
}
