package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.spi.WeightType;
import org.jspecify.annotations.Nullable;

/** F32, F16 and BF16. One step counts as a block. */
record FloatFormat(WeightType type) implements Format {
    @Override
    public int blockValues() {
        return Lanes.STEP;
    }

    @Override
    public FloatLanes value(Block block, int at, int part) {
        if (type == WeightType.F32) {
            return block.start().plus((long) part * Lanes.STEP).floats();
        }
        IntLanes pairs = block.start().plus((long) (part / 2) * Lanes.STEP).ints();
        IntLanes top = part % 2 == 0 ? pairs.left(Short.SIZE) : pairs.and(0xFFFF0000);
        return type == WeightType.BF16 ? top.bitsAsFloats() : fromHalves(top);
    }

    /**
     * Widens the upper half of each lane. The exponent is raised until infinity and NaN fall into place, and then lowered
     * by multiplying. A subnormal half is the smaller of the two readings, so no subnormal float, which is slow, arises.
     */
    private static FloatLanes fromHalves(IntLanes top) {
        FloatLanes normal = top.right(3).or(224 << 23).bitsAsFloats().times(FloatLanes.of(0x1p-112f));
        FloatLanes subnormal = FloatLanes.of(-0x1p-14f).plusProduct(normal, FloatLanes.of(2));
        return normal.bits().min(subnormal.bits()).or(top.and(1 << 31)).bitsAsFloats();
    }

    @Override
    public int source(int part, int lane) {
        return type == WeightType.F32 ? part * Lanes.COUNT + lane : 2 * (part / 2 * Lanes.COUNT + lane) + part % 2;
    }

    @Override
    public @Nullable FloatLanes scale(Block block, int at) {
        return null;
    }
}
