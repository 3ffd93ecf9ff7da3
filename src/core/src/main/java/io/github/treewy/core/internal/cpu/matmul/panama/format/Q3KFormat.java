package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;

/** Q3_K. A plane of third bits comes first, and each group has a signed 6-bit scale. */
record Q3KFormat() implements BitPairFormat {

    @Override
    public IntLanes codes(Block block, int at) {
        IntLanes third = Runs.PAIRED
                ? Runs.share(block.start().ints(), 0, 1)
                : block.start().plus(at % 32).ints().right(block.round().times(roundValues() / Runs.VALUES));
        return pairs(block, 32, at).or(third.left(2 - at / 32).and(0x04040404));
    }

    @Override
    public int zero() {
        return 4;
    }

    @Override
    public FloatLanes scales(Address block, int group) {
        IntLanes low = block.plus(96)
                .broadcastPair()
                .permute(lane -> (group + lane) / 4 % 2)
                .right(IntLanes.of(lane -> lane % 4 * Byte.SIZE + (group + lane) / 8 * 4));
        IntLanes high = block.plus(104)
                .broadcastInt()
                .right(IntLanes.of(lane -> lane % 4 * Byte.SIZE + (group + lane) / 4 * 2));
        FloatLanes factors = low.and(15).or(high.and(3).left(4)).minus(32).toFloats();
        return factors.times(block.plus(108).broadcastHalf());
    }
}
