package io.github.treewy.core.internal.cpu;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.internal.cpu.memory.NativeCalls;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;

/** Blocks that end where a page that cannot be read or written begins, so that code which runs past one crashes. */
public final class GuardPages implements AutoCloseable {
    private static final long PAGE = 1 << 16;
    private static final boolean POSIX = !System.getProperty("os.name").startsWith("Windows");

    private final Arena arena = Arena.ofShared();
    private final List<Long> guards = new ArrayList<>();

    public MemorySegment allocate(long bytes, int alignment) {
        long aligned = Math.ceilDiv(bytes, alignment) * alignment;
        long room = Math.ceilDiv(aligned, PAGE) * PAGE;
        MemorySegment all = arena.allocate(room + PAGE, PAGE);
        guards.add(all.address() + room);
        protect(all.address() + room, 0);
        return all.asSlice(room - aligned, bytes);
    }

    private static void protect(long page, int access) {
        assertThat(POSIX ? (int) NativeCalls.libc("mprotect", page, PAGE, access) : 0)
                .isZero();
    }

    @Override
    public void close() {
        guards.forEach(page -> protect(page, 3));
        arena.close();
    }
}
