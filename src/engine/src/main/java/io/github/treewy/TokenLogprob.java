package io.github.treewy;

import java.util.List;

/**
 * A token's log-probability under the model itself, before penalties, temperature or a grammar.
 *
 * @param bytes its UTF-8 bytes, which may begin or end inside a character; none without a tokenizer
 * @param logprob NaN for the first token of a prompt
 * @param top the likeliest tokens at its place, the best first
 */
public record TokenLogprob(int token, byte[] bytes, double logprob, List<TokenLogprob> top) {}
