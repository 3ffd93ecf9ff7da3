package io.github.treewy.model.internal.text;

import java.util.Set;

/** Text to token ids and back. Safe for many threads. */
public interface Tokenizer {
    /** A raw prompt, in which the spelling of a control token is that token. */
    int[] encode(String text);

    /** A token's UTF-8 bytes, which may end inside a character; none for an id that only pads the vocabulary. */
    byte[] bytes(int token);

    /** The ids of the tokens that were added to the learned ones, such as {@code <|im_end|>} and {@code </think>}. */
    Set<Integer> specialTokens();

    /** One more than the largest id. */
    int size();
}
