package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * Counts the kernels that have run, in a word past the end of the batch metadata. TornadoVM drops the driver's errors,
 * so this count is how the host learns that a launch was lost.
 */
final class LaunchCount {
    private LaunchCount() {}

    /** Every kernel calls this once, first. */
    static void add(KernelContext context, IntArray params, IntArray metadata) {
        int thread = context.globalIdx + context.groupIdy + context.groupIdz;
        if (thread == 0) {
            int at = params.get(KernelParams.LAUNCHES_AT);
            metadata.set(at, metadata.get(at) + 1);
        }
    }
}
