package io.github.treewy.internal.ranks;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Limits;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** Sends a batch's metadata as the runs of words that differ from the last batch's. Most of the block is unused. */
final class MetadataChanges {
    private final int[] sent;

    MetadataChanges(Limits limits) {
        sent = new BatchMetadata(limits).words();
    }

    /** A run of one word takes three, and a word that is unchanged lies between two runs. */
    int mostBytes() {
        return (2 * sent.length + 2) * Integer.BYTES;
    }

    void write(BatchMetadata metadata, ByteBuffer message) {
        int[] words = metadata.words();
        int at = 0;
        while (true) {
            int same = Arrays.mismatch(words, at, words.length, sent, at, words.length);
            if (same < 0) {
                return;
            }
            int first = at + same;
            at = first;
            while (at < words.length && words[at] != sent[at]) {
                at++;
            }
            message.putInt(first).putInt(at - first);
            for (int i = first; i < at; i++) {
                sent[i] = words[i];
                message.putInt(words[i]);
            }
        }
    }

    static void apply(ByteBuffer message, BatchMetadata metadata) {
        while (message.hasRemaining()) {
            int first = message.getInt();
            int end = first + message.getInt();
            for (int i = first; i < end; i++) {
                metadata.words()[i] = message.getInt();
            }
        }
    }
}
