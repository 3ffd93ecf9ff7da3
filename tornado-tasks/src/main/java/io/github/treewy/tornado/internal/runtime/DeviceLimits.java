package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.BadInputException;
import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Checks a lowered program against a device before anything is allocated. */
final class DeviceLimits {
    private static final double MIB = 1 << 20;

    /** For the kernels' code and parameters, CUDA graphs, and the driver's rounding. */
    private static final long RESERVE = 64 << 20;

    private DeviceLimits() {}

    static void check(LoweredProgram program, OpenDevice device) {
        String name = device.toString();
        checkMemory(
                program.arrays(), name, Math.max(0, device.freeBytes() - RESERVE), device.tornado.getMaxAllocMemory());
        // TornadoVM would pick another block size by itself, which the kernels do not survive.
        long allowed = device.tornado.getPhysicalDevice().getDeviceMaxWorkGroupSize()[0];
        program.launches()
                .filter(it -> it.grid().threads() > allowed)
                .findFirst()
                .ifPresent(it -> {
                    throw new BadInputException("the kernel " + it.name() + " needs blocks of "
                            + it.grid().threads() + " threads, but " + name + " allows " + allowed
                            + "; choose another device");
                });
    }

    static void checkMemory(List<DeviceArray> arrays, String device, long memory, long largestArray) {
        long total = arrays.stream().mapToLong(DeviceArray::bytes).sum();
        if (total > memory) {
            throw tooLittle(
                    "the model and its memory pools need " + size(total) + ", but " + device + " has " + size(memory)
                            + " free",
                    null);
        }
        for (DeviceArray array : arrays) {
            if (array.bytes() >= largestArray) {
                throw tooLittle(
                        "'" + array + "' needs " + size(array.bytes()) + " in one piece, but " + device
                                + " allocates less than " + size(largestArray),
                        null);
            }
        }
    }

    static BadInputException tooLittle(String reason, @Nullable Throwable cause) {
        return new BadInputException(
                BadInputException.Kind.OUT_OF_MEMORY,
                "too little device memory: " + reason
                        + "; lower the memory budget or the context, or take a smaller or quantised model",
                cause);
    }

    private static String size(long bytes) {
        return String.format(Locale.ROOT, "%.0f MiB", Math.ceil(bytes / MIB));
    }
}
