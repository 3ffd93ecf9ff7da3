package io.github.treewy.core.internal.spi;

import io.github.treewy.core.StateType;

/** Device memory of {@code [rows][width]} elements. Equal buffers are the same memory. */
public record Buffer(String name, Type type, int rows, long width) {
    /** What an element is. BF16 stores round to nearest even. */
    public enum Type {
        F32(4),
        BF16(2),
        I32(4),
        /** For a back end's own arrays. No operation takes it. */
        I64(8);

        private final int bytes;

        Type(int bytes) {
            this.bytes = bytes;
        }

        public static Type of(StateType type) {
            return type == StateType.BF16 ? BF16 : F32;
        }

        public int bytes() {
            return bytes;
        }
    }

    public static Buffer floats(String name, int rows, long width) {
        return new Buffer(name, Type.F32, rows, width);
    }

    /** The width of an activation buffer. Only a pool's rows can be wider than an int. */
    public int columns() {
        return Math.toIntExact(width);
    }

    public long elements() {
        return rows * width;
    }

    public long bytes() {
        return elements() * type.bytes();
    }
}
