package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The KV slots that a row attends to, in steps of {@link #STEP}, and their division into splits. */
public final class SlotRange {
    /** A step lies within one page. */
    public static final int STEP = 8;
    /** Fewer steps are not worth a split. */
    public static final int STEPS_IN_A_SPLIT = 2;

    final int sequence;
    /** Steps in each split, and how many splits have any. There are none for a row past the batch. */
    final int each;

    final int splits;
    final int firstStep;
    final int endStep;

    private final int first;
    private final int shared;
    private final int maskAt;
    private final int maskWords;

    SlotRange(IntArray params, IntArray metadata, int row) {
        int live = row < metadata.get(BatchMetadata.ROWS) ? 1 : 0;
        int fields = KernelParams.rowAt(params, live * row);
        int window = params.get(TreeAttention.WINDOW);
        int most = params.get(TreeAttention.SPLITS);
        maskAt = fields + params.get(TreeAttention.MASK_AT);
        maskWords = params.get(TreeAttention.MASK_WORDS);
        sequence = live * metadata.get(fields + BatchMetadata.SEQUENCE);
        shared = KernelParams.sequence(metadata, sequence, BatchMetadata.SHARED);
        int oldest = Math.min(window, 1) * (metadata.get(fields + BatchMetadata.POSITION) - window + 1);
        first = Math.min(Math.max(oldest, 0), shared);
        int lastWord = 0;
        for (int word = 1; word < maskWords; word++) {
            lastWord = metadata.get(maskAt + word) == 0 ? lastWord : word;
        }
        int bits = metadata.get(maskAt + lastWord);
        int tail = lastWord * Integer.SIZE + 1;
        for (int half = Integer.SIZE / 2; half > 0; half /= 2) {
            int shift = bits >> half == 0 ? 0 : half;
            tail += shift;
            bits >>= shift;
        }
        firstStep = live * (first / STEP);
        endStep = live * ((shared + tail + STEP - 1) / STEP);
        each = Math.max(STEPS_IN_A_SPLIT, (endStep - firstStep + most - 1) / most);
        splits = (endStep - firstStep + each - 1) / each;
    }

    /** The slots of a step that the row sees, a bit each. */
    int visible(IntArray metadata, int step) {
        int slot = step * STEP;
        int seen = below(shared - slot) & ~below(first - slot);
        if (slot + STEP > shared) {
            // Counted from a word of zeros before the mask.
            int entry = slot - shared + Integer.SIZE;
            int word = entry / Integer.SIZE;
            int offset = entry & (Integer.SIZE - 1);
            int low = Math.min(word, 1) * metadata.get(maskAt + word - 1);
            int high = word < maskWords ? metadata.get(maskAt + word) : 0;
            int fromLow = Math.min(Integer.SIZE - offset, STEP);
            seen |= (low >> offset & below(fromLow)) | (high & below(STEP - fromLow)) << fromLow;
        }
        return seen;
    }

    /** The first so many bits of a step. */
    private static int below(int count) {
        return (1 << Math.min(Math.max(count, 0), STEP)) - 1;
    }
}
