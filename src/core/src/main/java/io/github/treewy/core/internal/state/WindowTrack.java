package io.github.treewy.core.internal.state;

import io.github.treewy.core.internal.spi.BatchMetadata;

/** The host's record of one sequence's convolution window. Commit renames rows and copies nothing. */
public final class WindowTrack {
    private final int taps;
    private final RowSet rows;
    private final int[] firstFree;

    /** A sequence with no history, which owns {@link Speculation#windowRows} items from {@code firstRow}. */
    public WindowTrack(Speculation speculation, int taps, int firstRow) {
        this(taps, new RowSet(firstRow, speculation.windowRows(taps)));
    }

    /** The same with items that the caller provides: before each step, a free one for every row that is saved. */
    public WindowTrack(int taps, RowSet rows) {
        this.taps = taps;
        this.rows = rows;
        firstFree = new int[taps];
        for (int i = 0; i < taps; i++) {
            firstFree[i] = i;
        }
    }

    /** Rows in the committed window: fewer than the taps only at the start of a sequence. */
    public int length() {
        return rows.kept();
    }

    /** The item of a row of the committed window, oldest first. */
    public int item(int index) {
        return rows.items()[index];
    }

    /** Appends {@code count} rows to the window, at most the taps, for the caller or the step to fill. */
    public void extend(int count) {
        accept(firstFree, count);
    }

    /** Fills in the taps and WINDOW of a sequence's rows; see {@link StateTrack#describe}. */
    public void describe(BatchMetadata metadata, int sequence, boolean prefill) {
        if (taps == 0) {
            return;
        }
        int first = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        int count = metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
        int firstSaved = prefill ? Math.max(0, count - taps) : 0;
        for (int node = 0; node < count; node++) {
            int parent = metadata.row(first + node, BatchMetadata.PARENT);
            for (int tap = 0; tap < taps; tap++) {
                int source;
                if (parent == BatchMetadata.NONE) {
                    source = tap < length() ? -2 - item(length() - 1 - tap) : BatchMetadata.NONE;
                } else {
                    source = tap == 0 ? first + parent : metadata.row(first + parent, BatchMetadata.TAPS + tap - 1);
                }
                metadata.setRow(first + node, BatchMetadata.TAPS + tap, source);
            }
            if (node >= firstSaved) {
                metadata.setRow(first + node, BatchMetadata.WINDOW, rows.free(node - firstSaved));
            }
        }
        if (prefill) {
            extend(count - firstSaved);
        }
    }

    /** Commits the first {@code length} nodes of a path of the last tree. */
    public void accept(int[] path, int length) {
        if (taps > 0) {
            rows.keep(path, length, Math.max(0, rows.kept() + length - taps));
        }
    }
}
