package io.github.treewy.lab.internal.cuda;

/** How many of a multiprocessor's 64 warps a kernel can keep resident, on compute capabilities 8.0, 9.0 and 10.0. */
final class Occupancy {
    private static final int WARPS = 64;
    private static final int BLOCKS = 32;
    private static final int SCHEDULERS = 4;
    private static final int REGISTERS_A_SCHEDULER = 16_384;
    private static final int REGISTER_UNIT = 256;
    private static final int SHARED_UNIT = 128;
    private static final int SHARED_FOR_THE_DRIVER = 1024;

    private Occupancy() {}

    /** From 0, where a block cannot even start, to 1. */
    static double of(String architecture, int threads, int registers, int sharedBytes) {
        int warps = Math.ceilDiv(threads, 32);
        int shared = (architecture.equals("sm_80") ? 164 : 228) * 1024;
        int byRegisters = REGISTERS_A_SCHEDULER / roundUp(32 * registers, REGISTER_UNIT) * SCHEDULERS / warps;
        int byShared = shared / roundUp(sharedBytes + SHARED_FOR_THE_DRIVER, SHARED_UNIT);
        int blocks = Math.min(Math.min(BLOCKS, WARPS / warps), Math.min(byRegisters, byShared));
        return (double) blocks * warps / WARPS;
    }

    private static int roundUp(int value, int unit) {
        return Math.ceilDiv(value, unit) * unit;
    }
}
