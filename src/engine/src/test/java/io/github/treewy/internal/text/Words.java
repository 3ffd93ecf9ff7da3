package io.github.treewy.internal.text;

import io.github.treewy.model.internal.text.Tokenizer;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;

/** A tokenizer of the 256 bytes, and some longer tokens after them. It encodes text as single bytes. */
public record Words(List<String> longer, Set<Integer> specialTokens) implements Tokenizer {
    public static final Words BYTES = new Words(List.of(), Set.of());

    @Override
    public int[] encode(String text) {
        byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
        return IntStream.range(0, bytes.length).map(i -> bytes[i] & 0xff).toArray();
    }

    @Override
    public byte[] bytes(int token) {
        return token < 256 ? new byte[] {(byte) token} : longer.get(token - 256).getBytes(StandardCharsets.UTF_8);
    }

    @Override
    public int size() {
        return 256 + longer.size();
    }
}
