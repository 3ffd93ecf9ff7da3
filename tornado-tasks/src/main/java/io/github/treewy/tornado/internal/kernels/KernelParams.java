package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * The small array of sizes and offsets that every kernel takes. TornadoVM compiles scalar arguments in, so with these in
 * an array one compiled kernel serves every layer and shape. Each kernel names its own fields, from {@link #OWN}.
 */
public final class KernelParams {
    public static final int ROWS_AT = 0;
    public static final int ROW_WORDS = 1;
    static final int OWN = 2;
    public static final int WORDS = 32;

    /** The word of the batch metadata that holds the {@link LaunchCount}. */
    public static final int LAUNCHES_AT = WORDS - 1;

    private KernelParams() {}

    /** Where a row starts in the batch metadata. */
    static int rowAt(IntArray params, int row) {
        return params.get(ROWS_AT) + row * params.get(ROW_WORDS);
    }

    /** A field of a row of the batch metadata. */
    public static int row(IntArray params, IntArray metadata, int row, int field) {
        return metadata.get(rowAt(params, row) + field);
    }

    /** A field of a sequence of the batch metadata. */
    public static int sequence(IntArray metadata, int sequence, int field) {
        return metadata.get(BatchMetadata.SEQUENCES_AT + sequence * BatchMetadata.SEQUENCE_WORDS + field);
    }
}
