package io.github.treewy.app.internal.serve;

import io.github.treewy.TokenLogprob;
import io.github.treewy.ToolCall;
import java.util.List;

/** What the engine's thread tells a request's own of one choice. */
sealed interface Delta {
    /** The first token has come. */
    record Begun() implements Delta {}

    record Scores(List<TokenLogprob> logprobs) implements Delta {}

    record Reasoning(String text) implements Delta {}

    record Text(String text) implements Delta {}

    record CallPiece(int index, ToolCall piece) implements Delta {}

    record Ended() implements Delta {}
}
