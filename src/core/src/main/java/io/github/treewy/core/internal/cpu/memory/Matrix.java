package io.github.treewy.core.internal.cpu.memory;

/** Rows of 4-byte elements in native memory, {@code pitch} bytes apart. */
public record Matrix(long address, long pitch) {
    public long row(int row) {
        return address + row * pitch;
    }

    public long at(int row, long column) {
        return address + row * pitch + column * Float.BYTES;
    }
}
