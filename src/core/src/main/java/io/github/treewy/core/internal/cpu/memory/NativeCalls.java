package io.github.treewy.core.internal.cpu.memory;

import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.util.Arrays;
import java.util.Collections;

/**
 * Native functions of up to eleven integer arguments. Linking a new signature takes the JVM tens of milliseconds, so all
 * share this one: on every 64-bit ABI a function ignores the arguments past its own.
 */
public final class NativeCalls {
    private static final int ARGUMENTS = 11;

    @SuppressWarnings("restricted")
    private static final MethodHandle DOWNCALL = Linker.nativeLinker()
            .downcallHandle(
                    FunctionDescriptor.of(
                            ValueLayout.JAVA_LONG,
                            Collections.nCopies(ARGUMENTS, ValueLayout.JAVA_LONG)
                                    .toArray(new ValueLayout[0])),
                    Linker.Option.critical(false));

    private NativeCalls() {}

    /** The function at an address, from eleven longs to a long. */
    public static MethodHandle at(long address) {
        return DOWNCALL.bindTo(MemorySegment.ofAddress(address));
    }

    /** Calls a function of the C library that takes up to six arguments. */
    public static long libc(String name, long... arguments) {
        MemorySegment function = Linker.nativeLinker().defaultLookup().findOrThrow(name);
        long[] a = Arrays.copyOf(arguments, 6);
        try {
            return (long) DOWNCALL.invokeExact(function, a[0], a[1], a[2], a[3], a[4], a[5], 0L, 0L, 0L, 0L, 0L);
        } catch (Throwable e) {
            throw new IllegalStateException(name + " could not be called", e);
        }
    }
}
