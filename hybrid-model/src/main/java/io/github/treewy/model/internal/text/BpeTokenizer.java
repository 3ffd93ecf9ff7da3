package io.github.treewy.model.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.OptionalInt;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;

/** Byte-level BPE: added tokens first, then what lies between them, word by word. */
public final class BpeTokenizer implements Tokenizer {
    private final Vocabulary vocabulary;
    private final AddedTokens added;
    private final PreTokenizer preTokenizer;
    private final int size;

    BpeTokenizer(Vocabulary vocabulary, AddedTokens added, PreTokenizer preTokenizer) {
        this.vocabulary = vocabulary;
        this.added = added;
        this.preTokenizer = preTokenizer;
        size = Math.max(vocabulary.size(), added.size());
    }

    @Override
    public int[] encode(String text) {
        return encode(text, UnaryOperator.identity());
    }

    /** Applies {@code restore} to each stretch between added tokens, after they have been found. */
    int[] encode(String text, UnaryOperator<String> restore) {
        IntStream.Builder tokens = IntStream.builder();
        int done = 0;
        int at = 0;
        while (at < text.length()) {
            AddedTokens.Token token = added.at(text, at);
            if (token == null) {
                at++;
            } else {
                encodePlain(restore.apply(text.substring(done, at)), tokens);
                tokens.add(token.id());
                at += token.text().length();
                done = at;
            }
        }
        encodePlain(restore.apply(text.substring(done)), tokens);
        return tokens.build().toArray();
    }

    private void encodePlain(String text, IntStream.Builder tokens) {
        preTokenizer.split(text, word -> vocabulary.encode(word, tokens));
    }

    @Override
    public byte[] bytes(int token) {
        AddedTokens.Token found = added.withId(token);
        return found == null ? vocabulary.bytes(token) : found.text().getBytes(UTF_8);
    }

    @Override
    public int size() {
        return size;
    }

    @Override
    public Set<Integer> specialTokens() {
        return added.ids();
    }

    /** The id of the added token with exactly this spelling. */
    public OptionalInt addedToken(String spelling) {
        AddedTokens.Token token = spelling.isEmpty() ? null : added.at(spelling, 0);
        return token != null && token.text().equals(spelling) ? OptionalInt.of(token.id()) : OptionalInt.empty();
    }

    AddedTokens added() {
        return added;
    }
}
