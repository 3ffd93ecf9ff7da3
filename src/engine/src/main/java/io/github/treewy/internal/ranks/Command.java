package io.github.treewy.internal.ranks;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.List;

/** What rank 0 asks of every rank. A message is the command, a model's number, and the arguments named here. */
enum Command {
    /** A {@link LoadOrder}. */
    LOAD,
    /** A pass, and the {@link MetadataChanges}. Each rank replies with its {@link Candidates}. */
    RUN,
    /** A pool, from, to and count. */
    COPY,
    /** A pass and an output. Each rank replies with its part of that row of logits. */
    ROW,
    /** An output and k; see {@link RowParts#largest}. */
    LARGEST,
    /** An output and how to sample it; see {@link RowParts#race}. */
    RACE,
    CLOSE,
    STOP;

    private static final List<Command> ALL = List.of(values());

    /** A message with room for so many bytes of arguments. */
    ByteBuffer on(int model, int bytes) {
        return bytes(2 * Integer.BYTES + bytes).putInt(ALL.indexOf(this)).putInt(model);
    }

    static Command read(ByteBuffer message) {
        return ALL.get(message.getInt());
    }

    static ByteBuffer bytes(int count) {
        return ByteBuffer.allocate(count).order(ByteOrder.LITTLE_ENDIAN);
    }

    static ByteBuffer text(String text) {
        byte[] encoded = text.getBytes(StandardCharsets.UTF_8);
        return bytes(encoded.length).put(encoded);
    }
}
