package io.github.treewy.core.internal.spi;

/**
 * A program on a device. One thread uses it at a time, not always the same one. Offsets count elements. A BF16 buffer is
 * read and written as floats.
 */
public interface Executable extends AutoCloseable {
    /** Runs one of the program's steps to its end. */
    void run(Step step, BatchMetadata metadata);

    /** Sets part of a buffer from the host. No round of a model does this. */
    void write(Buffer buffer, long offset, float[] values);

    /** Fills {@code into}. Costs a transfer of that range, unless the buffer is a result of the step just run. */
    void read(Buffer buffer, long offset, float[] into);

    /** The same for an I32 buffer. */
    void read(Buffer buffer, long offset, int[] into);

    /** Copies between two disjoint ranges of one of {@link Program#pools()}, on the device. */
    void copy(Buffer pool, long from, long to, long count);

    /** The bytes really allocated for one buffer. */
    long allocatedBytes(Buffer buffer);

    /** The bytes really allocated for all buffers and for the back end's own scratch, without weights. */
    long allocatedBytes();

    /** Frees the memory and stops the threads. Closing twice is harmless. */
    @Override
    void close();
}
