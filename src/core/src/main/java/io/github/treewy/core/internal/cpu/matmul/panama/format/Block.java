package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Scalar;

/**
 * Where a kernel is in a row of a weight.
 *
 * @param scales scratch for this block's unpacked scales
 * @param round the round within the block
 */
public record Block(Address start, Address scales, Scalar round) {
    /** Byte {@code offset} of a section that gives each round {@code stride} bytes. */
    Address section(int offset, int stride) {
        return start.plus(round.times(stride)).plus(offset);
    }
}
