package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.spi.WeightType;

/** Blocks of 32 unsigned codes after an fp32 scale and an fp32 offset. */
interface AffineFormat extends Format {

    int HEADER = 8;

    int blockBytes();

    @Override
    default FloatLanes scale(Block block, int at) {
        return Runs.floats(block.start(), blockBytes());
    }

    @Override
    default int runs() {
        return Lanes.COUNT;
    }

    @Override
    default FloatLanes minimums(Address block, int run) {
        return Runs.floats(block.plus(Float.BYTES), blockBytes()).times(FloatLanes.of(-1));
    }

    @Override
    default FloatLanes stepMinimums(Block block, Address minimums, int at) {
        return minimums.floats();
    }

    /** AFFINE4. */
    record OfNibbles() implements AffineFormat, DigitFormat {

        @Override
        public int blockBytes() {
            return WeightType.AFFINE4.blockBytes();
        }

        @Override
        public IntLanes codes(Block block, int at) {
            return Runs.join(run -> Nibbles.spread(block.start().plus((long) run * blockBytes() + HEADER), at));
        }
    }

    /** AFFINE8, whose codes are too large for digits. */
    record OfBytes() implements AffineFormat {

        @Override
        public int blockBytes() {
            return WeightType.AFFINE8.blockBytes();
        }

        @Override
        public FloatLanes value(Block block, int at, int part) {
            return Runs.bytes(block.start(), HEADER, at)
                    .right(Byte.SIZE * part)
                    .and(0xFF)
                    .toFloats();
        }
    }
}
