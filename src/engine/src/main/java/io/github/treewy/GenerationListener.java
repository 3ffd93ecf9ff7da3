package io.github.treewy;

import java.util.List;

/** Follows a generation as it runs. An exception from a method ends that generation and reaches its caller. */
@FunctionalInterface
public interface GenerationListener {
    /** More text. Pieces never split a character, and join to {@link Generation#text()}. */
    void onText(String text);

    /** More thoughts. Pieces join to {@link Generation#reasoning()}. */
    default void onReasoning(String text) {}

    /** More of the call at this index of {@link Generation#toolCalls()}. The pieces' arguments join to the call's. */
    default void onToolCall(int index, ToolCall piece) {}

    /** The next of {@link Generation#logprobs()}, before their text. */
    default void onLogprobs(List<TokenLogprob> logprobs) {}

    /** A round, before its text. A stop inside the accepted path cuts the output, not the round. */
    default void onRound(Round round) {}
}
