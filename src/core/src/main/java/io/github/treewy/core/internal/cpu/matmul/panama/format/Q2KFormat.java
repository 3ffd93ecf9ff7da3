package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;

/** Q2_K. A byte holds the 4-bit scale and the 4-bit minimum of a group. */
record Q2KFormat() implements BitPairFormat {

    @Override
    public IntLanes codes(Block block, int at) {
        return pairs(block, 16, at);
    }

    @Override
    public FloatLanes scales(Address block, int group) {
        return factors(block, group, 0);
    }

    @Override
    public int runs() {
        return GROUPS;
    }

    @Override
    public FloatLanes minimums(Address block, int run) {
        return factors(block, run, 1);
    }

    @Override
    public FloatLanes stepMinimums(Block block, Address minimums, int at) {
        return spread(block, minimums, at);
    }

    /** The scales (0) or the minimums (1). */
    private static FloatLanes factors(Address block, int group, int which) {
        IntLanes bytes = block.plus(group).ints().permute(lane -> lane / 4);
        IntLanes nibbles = bytes.right(IntLanes.of(lane -> lane % 4 * Byte.SIZE + 4 * which))
                .and(15);
        return nibbles.toFloats().times(block.plus(80 + 2L * which).broadcastHalf());
    }
}
