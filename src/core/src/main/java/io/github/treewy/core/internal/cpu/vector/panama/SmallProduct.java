package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.vector.panama.Simd.LANES;

import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.memory.Panel;

/**
 * {@code C += A B} for a few rows of a {@link Panel} and a row-major B. Every element is one chain of fused
 * multiply-adds in order of depth, so a result does not depend on the tile that computed it.
 */
public final class SmallProduct {
    /** AVX-512 and 64-bit Arm have 32 vector registers, and AVX2 has 16. */
    private static final boolean MANY_REGISTERS =
            LANES >= 16 || System.getProperty("os.arch").equals("aarch64");

    private SmallProduct() {}

    /** A is {@code [rows][depth]} within one slab of a panel, B {@code [depth][columns]}. Pitches are in bytes. */
    public static void add(long a, int rows, int depth, long b, long bPitch, int columns, long c, long cPitch) {
        int vectors = columns / LANES;
        if (vectors == 0) {
            addScalar(a, rows, depth, b, bPitch, columns, c, cPitch);
            return;
        }
        for (int row = 0; row < rows; ) {
            int height = height(rows - row, vectors);
            int width = width(height, vectors);
            long left = a + (long) row * Panel.PITCH;
            long sums = c + row * cPitch;
            int column = 0;
            for (; column + width * LANES <= columns; column += width * LANES) {
                tile(height, width, left, depth, b + 4L * column, bPitch, sums + 4L * column, cPitch);
            }
            if (column < columns) {
                add(left, height, depth, b + 4L * column, bPitch, columns - column, sums + 4L * column, cPitch);
            }
            row += height;
        }
    }

    private static int height(int rows, int vectors) {
        if (rows < 4) {
            return rows >= 2 && vectors >= 4 ? 2 : 1;
        }
        if (vectors == 1) {
            return rows >= 8 ? 8 : 4;
        }
        // 8 rows are better cut 4 + 4 than 6 + 2.
        return rows < 6 || rows == 8 || (MANY_REGISTERS && vectors >= 4) ? 4 : 6;
    }

    private static int width(int height, int vectors) {
        if (height == 1 || vectors == 1) {
            return 1;
        }
        return height == 2 || (MANY_REGISTERS && vectors >= 4) ? 4 : 2;
    }

    private static void tile(int height, int width, long a, int depth, long b, long bPitch, long c, long cPitch) {
        switch (10 * height + width) {
            case 44 -> Tiles.add4x4(a, depth, b, bPitch, c, cPitch);
            case 62 -> Tiles.add6x2(a, depth, b, bPitch, c, cPitch);
            case 42 -> Tiles.add4x2(a, depth, b, bPitch, c, cPitch);
            case 24 -> Tiles.add2x4(a, depth, b, bPitch, c, cPitch);
            case 81 -> NarrowTiles.add8x1(a, depth, b, bPitch, c, cPitch);
            case 41 -> NarrowTiles.add4x1(a, depth, b, bPitch, c, cPitch);
            default -> NarrowTiles.add1x1(a, depth, b, bPitch, c);
        }
    }

    private static void addScalar(long a, int rows, int depth, long b, long bPitch, int columns, long c, long cPitch) {
        for (int row = 0; row < rows; row++) {
            for (int column = 0; column < columns; column++) {
                long at = c + row * cPitch + 4L * column;
                float sum = Memory.get(at);
                for (int i = 0; i < depth; i++) {
                    float factor = Memory.get(a + (long) row * Panel.PITCH + 4L * i);
                    sum = Math.fma(factor, Memory.get(b + i * bPitch + 4L * column), sum);
                }
                Memory.set(at, sum);
            }
        }
    }
}
