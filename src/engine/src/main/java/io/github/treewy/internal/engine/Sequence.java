package io.github.treewy.internal.engine;

import io.github.treewy.FinishReason;
import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Request;
import io.github.treewy.Round;
import io.github.treewy.internal.draft.DraftState;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.schedule.SequenceData;
import io.github.treewy.internal.text.Detokenizer;
import io.github.treewy.internal.text.PromptEncoder;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.text.ChatTemplate.Rendered;
import io.github.treewy.model.internal.text.TextStream;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** One request from its arrival to its result. */
public final class Sequence {
    private record Result(
            int[] promptIds,
            int[] tokenIds,
            String text,
            FinishReason finishReason,
            int rounds,
            double tokensPerSecond,
            int cachedTokens)
            implements Generation {
        @Override
        public double acceptanceLength() {
            return (double) tokenIds.length / rounds;
        }
    }

    private final SequenceData data;
    private final DraftState draftState;
    private final GenerationListener listener;
    private final Set<Integer> stopTokens;
    private final Detokenizer text;
    private final int maxLength;
    private final CompletableFuture<Generation> result = new CompletableFuture<>();
    private @Nullable FinishReason finishReason;
    private int rounds;
    private long decodingSince;

    Sequence(Checkpoint checkpoint, Rendered prompt, Request request, int context, GenerationListener listener) {
        data = new SequenceData(prompt.tokens(), prompt.boundaries());
        draftState = new DraftState(data, request.sampling(), noiseOf(request), result::completeExceptionally);
        this.listener = listener;
        stopTokens = request.ignoresStopTokens() ? Set.of() : checkpoint.stopTokens();
        boolean hasText =
                checkpoint.tokenizer().isPresent() || !request.stopStrings().isEmpty();
        text = new Detokenizer(
                hasText ? new TextStream(PromptEncoder.tokenizer(checkpoint)) : null, request.stopStrings());
        maxLength = (int) Math.min(context, (long) data.promptLength() + request.maxTokens());
    }

    private static Noise noiseOf(Request request) {
        return new Noise(request.sampling().seed().orElseGet(ThreadLocalRandom.current()::nextLong));
    }

    /** Completes on the engine's thread. Cancelling it, from any thread, frees the sequence before the next step. */
    public CompletableFuture<Generation> result() {
        return result;
    }

    /** Starts the decoding clock, the first time that it is called. */
    void beginDecoding() {
        if (decodingSince == 0) {
            decodingSince = System.nanoTime();
        }
    }

    /** Appends a token, and returns whether the generation goes on. */
    boolean emit(int token) {
        data.append(token);
        if (stopTokens.contains(token) || text.push(token)) {
            finishReason = FinishReason.STOP;
        } else if (data.length() >= maxLength) {
            finishReason = FinishReason.LENGTH;
        }
        return finishReason == null;
    }

    /** Tells the listener of a round, and returns the result if that was the last. */
    @Nullable
    Generation endRound(Round round) {
        rounds++;
        listener.onRound(round);
        String piece = text.release(finishReason != null);
        if (!piece.isEmpty()) {
            listener.onText(piece);
        }
        if (finishReason == null) {
            return null;
        }
        int[] generated = Arrays.copyOfRange(data.tokens(), data.promptLength(), data.length());
        return new Result(
                Arrays.copyOf(data.tokens(), data.promptLength()),
                generated,
                text.toString(),
                finishReason,
                rounds,
                generated.length * 1e9 / Math.max(1, System.nanoTime() - decodingSince),
                data.cachedTokens());
    }

    SequenceData data() {
        return data;
    }

    DraftState draftState() {
        return draftState;
    }
}
