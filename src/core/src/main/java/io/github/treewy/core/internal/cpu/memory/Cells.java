package io.github.treewy.core.internal.cpu.memory;

import static io.github.treewy.core.internal.cpu.memory.Memory.ADDRESS_MASK;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;

import io.github.treewy.core.internal.cpu.CpuMachine;
import java.lang.foreign.ValueLayout;

/**
 * A small table of 8-byte cells for one thread's bookkeeping. It is native because the garbage collector would pack
 * different threads' arrays into the same cache lines, and every write would then move a line between cores.
 */
public final class Cells {
    private final long address;
    private final int pitch;

    public Cells(CpuMachine machine, String purpose, int rows, int columns) {
        pitch = columns * Long.BYTES;
        address = machine.allocate(purpose, (long) rows * pitch);
    }

    public long at(int row, int column) {
        return (address + (long) row * pitch + (long) column * Long.BYTES) & ADDRESS_MASK;
    }

    public long get(int row, int column) {
        return MEMORY.get(ValueLayout.JAVA_LONG_UNALIGNED, at(row, column));
    }

    public void set(int row, int column, long value) {
        MEMORY.set(ValueLayout.JAVA_LONG_UNALIGNED, at(row, column), value);
    }

    public float getFloat(int row, int column) {
        return Memory.get(at(row, column));
    }

    public void setFloat(int row, int column, float value) {
        Memory.set(at(row, column), value);
    }
}
