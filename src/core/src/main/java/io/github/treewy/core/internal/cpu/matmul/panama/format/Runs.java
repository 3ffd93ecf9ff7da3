package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import java.util.function.IntFunction;

/** Layouts keep runs of 32 values together. A 512-bit step holds two of them, one in each half of its lanes. */
final class Runs {
    static final int VALUES = 32;
    static final int LANES = VALUES / Format.PARTS;
    static final boolean PAIRED = Lanes.STEP > VALUES;
    /** The fewest values that are both whole runs and whole steps. */
    static final int STEP_VALUES = Math.max(VALUES, Lanes.STEP);

    private Runs() {}

    /** A step, from a vector for each of its runs, of which only that run's lanes count. */
    static IntLanes join(IntFunction<IntLanes> run) {
        return PAIRED ? run.apply(0).blend(run.apply(1), IntLanes.of(lane -> -(lane / LANES))) : run.apply(0);
    }

    /** A step of byte codes. Each run has a header, so the second run's codes lie that far past their lanes. */
    static IntLanes bytes(Address first, int header, int at) {
        return join(run -> first.plus((run + 1L) * header + at).ints());
    }

    /** Gives each run of a step a half float. They lie {@code stride} bytes apart. */
    static FloatLanes halves(Address first, int stride) {
        return join(run -> first.plus((long) run * stride).broadcastHalf().bits())
                .bitsAsFloats();
    }

    /** The same for floats. */
    static FloatLanes floats(Address first, int stride) {
        return join(run -> first.plus((long) run * stride).broadcastFloat().bits())
                .bitsAsFloats();
    }

    /** Both runs of a step get one half of a vector, each shifted right by {@code shift} bits more than the last. */
    static IntLanes share(IntLanes vector, int half, int shift) {
        return vector.permute(lane -> half * LANES + lane % LANES).right(IntLanes.of(lane -> lane / LANES * shift));
    }
}
