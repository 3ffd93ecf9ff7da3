package io.github.treewy.core.internal.cpu.x86;

import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;

import io.github.treewy.core.internal.cpu.memory.NativeCalls;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;

/** Pages of code. They are written first and made executable afterwards, never both at once. */
final class ExecutableMemory {
    private static final int READ = 1;
    private static final int WRITE = 2;
    private static final int EXECUTE = 4;
    private static final int PRIVATE_ANONYMOUS =
            2 | (System.getProperty("os.name").equals("Linux") ? 0x20 : 0x1000);

    private ExecutableMemory() {}

    /** Returns the address of a copy, or throws {@link UnsupportedOperationException} if the system refuses. */
    static long install(byte[] image) {
        long address = NativeCalls.libc("mmap", 0, image.length, READ | WRITE, PRIVATE_ANONYMOUS, -1, 0);
        if (address == -1) {
            throw new UnsupportedOperationException("the system refuses to map memory for code");
        }
        MemorySegment.copy(image, 0, MEMORY, ValueLayout.JAVA_BYTE, address, image.length);
        if ((int) NativeCalls.libc("mprotect", address, image.length, READ | EXECUTE) != 0) {
            NativeCalls.libc("munmap", address, image.length);
            throw new UnsupportedOperationException("the system refuses executable memory");
        }
        return address;
    }
}
