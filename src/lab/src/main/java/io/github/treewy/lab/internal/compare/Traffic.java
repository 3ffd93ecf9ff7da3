package io.github.treewy.lab.internal.compare;

/**
 * Global loads or stores, as counted on the host. A request is one execution of one instruction by a warp. No cache is
 * modelled: DRAM sees at least the distinct sectors, and at most all of them.
 *
 * @param threadBytes summed over threads, so a value that 32 lanes load counts 32 times
 * @param bytes summed over requests, so such a value counts once
 * @param sectors of 32 bytes, summed over requests
 * @param distinctBytes touched at all, summed over launches
 * @param distinctSectors touched at all, summed over launches
 */
public record Traffic(
        long threadBytes, long bytes, long requests, long sectors, long distinctBytes, long distinctSectors) {
    public static final Traffic NONE = new Traffic(0, 0, 0, 0, 0, 0);

    public Traffic plus(Traffic other) {
        return new Traffic(
                threadBytes + other.threadBytes,
                bytes + other.bytes,
                requests + other.requests,
                sectors + other.sectors,
                distinctBytes + other.distinctBytes,
                distinctSectors + other.distinctSectors);
    }
}
