package io.github.treewy.internal.grammar;

import io.github.treewy.model.internal.text.Tokenizer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.BitSet;
import java.util.IntSummaryStatistics;
import java.util.Set;
import java.util.stream.IntStream;

/** A vocabulary in the order of its bytes, which is a walk of its trie: a refused prefix rules out all its tokens at once. */
public final class TokenTrie {
    private final byte[][] spellings;

    // The nodes, each before its children: its byte, its depth, and the first node that is not below it.
    private final byte[] labels;
    private final int[] depths;
    private final int[] skips;

    /** A token that ends at each node, or -1; and by token, another with the same bytes. */
    private final int[] tokens;

    private final int[] twins;
    private final int nodes;
    private final int longest;

    /** Control tokens are no text, so they are left out, but for the marks of thoughts and calls. */
    public TokenTrie(Tokenizer tokenizer, int vocabulary) {
        Set<Integer> special = tokenizer.specialTokens();
        spellings = new byte[vocabulary][];
        Arrays.setAll(spellings, id -> {
            byte[] bytes = tokenizer.bytes(id);
            return special.contains(id) && !Marks.ALL.contains(new String(bytes, StandardCharsets.UTF_8))
                    ? new byte[0]
                    : bytes;
        });
        Integer[] order = IntStream.range(0, vocabulary)
                .filter(id -> spellings[id].length > 0)
                .boxed()
                .toArray(Integer[]::new);
        Arrays.sort(order, (a, b) -> Arrays.compareUnsigned(spellings[a], spellings[b]));
        IntSummaryStatistics lengths =
                Arrays.stream(spellings).mapToInt(bytes -> bytes.length).summaryStatistics();
        longest = lengths.getMax();
        labels = new byte[Math.toIntExact(lengths.getSum())];
        depths = new int[labels.length];
        skips = new int[labels.length];
        tokens = new int[labels.length];
        twins = new int[vocabulary];
        Arrays.fill(tokens, -1);
        nodes = link(order);
    }

    private int link(Integer[] order) {
        int[] path = new int[longest];
        byte[] previous = {};
        int count = 0;
        for (int i = 0; i <= order.length; i++) {
            byte[] bytes = i < order.length ? spellings[order[i]] : new byte[0];
            int shared = Arrays.equals(previous, bytes) ? bytes.length : Arrays.mismatch(previous, bytes);
            for (int depth = shared; depth < previous.length; depth++) {
                skips[path[depth]] = count;
            }
            for (int depth = shared; depth < bytes.length; depth++) {
                labels[count] = bytes[depth];
                depths[count] = depth;
                path[depth] = count++;
            }
            if (i < order.length) {
                twins[order[i]] = tokens[count - 1];
                tokens[count - 1] = order[i];
            }
            previous = bytes;
        }
        return count;
    }

    /** None for a token that is no text. */
    byte[] spelling(int token) {
        return spellings[token];
    }

    /** The tokens that may follow a state. */
    BitSet allowed(Automaton automaton, Automaton.State from) {
        automaton.beginWork();
        long[] words = new long[Math.ceilDiv(spellings.length, Long.SIZE)];
        Automaton.State[] path = new Automaton.State[longest + 1];
        path[0] = from;
        int node = 0;
        while (node < nodes) {
            Automaton.State next = automaton.next(path[depths[node]], labels[node] & 0xFF);
            if (next == null) {
                node = skips[node];
                continue;
            }
            path[depths[node] + 1] = next;
            for (int token = tokens[node++]; token >= 0; token = twins[token]) {
                words[token / Long.SIZE] |= 1L << token;
            }
        }
        return BitSet.valueOf(words);
    }
}
