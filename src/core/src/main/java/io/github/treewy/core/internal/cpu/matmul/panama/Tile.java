package io.github.treewy.core.internal.cpu.matmul.panama;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Code;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Scalar;
import io.github.treewy.core.internal.cpu.vector.panama.Simd;
import java.util.ArrayList;
import java.util.List;

/**
 * Multiplies decoded weight rows by a few groups of activation rows, with all sums in registers. A vector holds two
 * columns of each row of a group, and two columns of a weight row are broadcast against it. So no sum crosses more than
 * two lanes, and a batch is padded to half a vector at most.
 */
public interface Tile {
    int GROUP_ROWS = Simd.LANES / 2;
    int MAX_GROUPS = 3;
    /** Every tile's height divides this. */
    int HEIGHT = 12;
    /** The most weight rows in a panel. */
    int MAX_HEIGHT = 4 * HEIGHT;
    /** The columns of one pass of the loop. A longer pass of AVX-512's tall tiles would be too large for C2. */
    int PASS = Simd.LANES >= 16 ? 4 : 8;
    /** The bytes from one group's activations to the next one's. */
    int IN_PITCH = Decoder.DEPTH / 2 * Simd.VECTOR_BYTES;
    /** The bytes from one group's sums to the next one's. */
    int SUMS_PITCH = MAX_HEIGHT * Simd.VECTOR_BYTES;

    /**
     * Adds the panel's products with the activations to the sums.
     *
     * @param in {@code [groups][columns / 2][rows][2]}
     * @param sums {@code [groups][height][rows][2]}, added to
     * @param ahead weights that will be needed next. Each pass reads a long there and moves on by {@code aheadStep}
     *     bytes, so they stream in from memory during the arithmetic.
     */
    void multiply(long panel, int passes, long in, long sums, long ahead, int aheadStep);

    /** As many rows as leave registers for the operands: AVX-512 has 32, and others may have 16. */
    static int height(int groups) {
        int low = groups == 2 ? HEIGHT / 2 : HEIGHT / 4;
        return groups == 1 ? HEIGHT : Simd.LANES >= 16 ? 2 * low : low;
    }

    static Tile write(int groups) {
        return Code.implement(Tile.class, "Tile_" + groups, code -> {
            List<Address> slots = new ArrayList<>();
            for (int i = 0; i < height(groups) * groups; i++) {
                slots.add(code.address(3)
                        .bounded()
                        .plus((long) (i / groups) * Simd.VECTOR_BYTES + (long) (i % groups) * SUMS_PITCH));
            }
            List<FloatLanes> before = slots.stream().map(Address::floats).toList();
            List<FloatLanes> after =
                    code.loop(code.scalar(1), before, (pass, sums) -> writePass(code, groups, pass, sums));
            code.forget();
            for (int i = 0; i < slots.size(); i++) {
                code.store(slots.get(i), after.get(i));
            }
        });
    }

    private static List<FloatLanes> writePass(Code code, int groups, Scalar pass, List<FloatLanes> carried) {
        List<FloatLanes> sums = new ArrayList<>(carried);
        Address weights = code.address(0).bounded().plus(pass.times((long) PASS * Float.BYTES));
        Address in = code.address(2).bounded().plus(pass.times((long) PASS / 2 * Simd.VECTOR_BYTES));
        for (int pair = 0; pair < PASS / 2; pair++) {
            List<FloatLanes> xs = new ArrayList<>();
            for (int group = 0; group < groups; group++) {
                xs.add(in.plus((long) group * IN_PITCH + (long) pair * Simd.VECTOR_BYTES)
                        .floats());
            }
            // With the activations loaded first, each broadcast is used up at once.
            if (pair == 0) {
                code.compute(xs);
                code.touch(
                        code.address(4).bounded().plus(pass.times(code.scalar(5).masked(0xFFFF))));
            } else {
                code.fence(sums, in);
                code.fence(xs, in);
            }
            for (int i = 0; i < sums.size(); i++) {
                Address weight = weights.plus((long) (i / groups) * Decoder.PITCH + 2L * pair * Float.BYTES);
                sums.set(i, sums.get(i).plusProduct(weight.broadcastTwoFloats(), xs.get(i % groups)));
            }
        }
        return sums;
    }
}
