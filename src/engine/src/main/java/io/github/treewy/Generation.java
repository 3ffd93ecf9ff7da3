package io.github.treewy;

import java.util.List;

/** A finished generation. Only this library implements it, and it may gain methods. */
public interface Generation {
    int[] promptIds();

    /** The new tokens, through the one that stopped the generation. */
    int[] tokenIds();

    /** The new text, without a stop token or stop string. Empty for a checkpoint with no tokenizer. */
    String text();

    /** The thoughts before the text, if they were {@linkplain Request#withReasoningSeparated separated}. */
    String reasoning();

    /** The calls of the chat's tools, which are no part of the text. */
    List<ToolCall> toolCalls();

    /** If they were {@linkplain Request#withLogprobs asked for}: the prompt's, if those were, then the new tokens'. */
    List<TokenLogprob> logprobs();

    FinishReason finishReason();

    /** Passes of the target model after prefill. */
    int rounds();

    /** Tokens a round. */
    double acceptanceLength();

    /** Decoding only: from the start of the first round. */
    double tokensPerSecond();

    /** Prompt tokens that came from the prefix cache. */
    int cachedTokens();
}
