package io.github.treewy.core.internal.spi;

import java.lang.management.ManagementFactory;

/** The machine's memory, or that of the container if it has less. */
public final class HostMemory {
    private HostMemory() {}

    public static long totalBytes() {
        return ManagementFactory.getOperatingSystemMXBean() instanceof com.sun.management.OperatingSystemMXBean system
                ? system.getTotalMemorySize()
                : Long.MAX_VALUE;
    }
}
