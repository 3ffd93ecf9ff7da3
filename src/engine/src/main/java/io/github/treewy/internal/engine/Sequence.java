package io.github.treewy.internal.engine;

import io.github.treewy.FinishReason;
import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Request;
import io.github.treewy.Round;
import io.github.treewy.TokenLogprob;
import io.github.treewy.ToolCall;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.internal.draft.DraftState;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.schedule.SequenceData;
import io.github.treewy.internal.text.Answer;
import io.github.treewy.internal.verify.TokenScorer;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.text.TextStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalInt;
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
            String reasoning,
            List<ToolCall> toolCalls,
            List<TokenLogprob> logprobs,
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
    private final Answer answer;
    private final OptionalInt topLogprobs;
    private final List<TokenLogprob> logprobs = new ArrayList<>();
    private final int maxLength;
    private final CompletableFuture<Generation> result = new CompletableFuture<>();
    private @Nullable FinishReason finishReason;
    private int reportedLogprobs;
    private int rounds;
    private long decodingSince;

    Sequence(Checkpoint checkpoint, RequestChecker.Checked checked, GenerationListener listener) {
        Request request = checked.request();
        data = new SequenceData(checked.prompt().tokens(), checked.prompt().boundaries());
        data.setScoring(request.scoresPrompt());
        draftState = new DraftState(data, request.sampling(), noiseOf(request), result::completeExceptionally);
        draftState.setFilter(checked.filters().get());
        this.listener = listener;
        stopTokens = checked.stopTokens();
        answer = new Answer(
                checkpoint.tokenizer().map(TextStream::new).orElse(null),
                request,
                checked.tools(),
                checked.prompt().thinking());
        topLogprobs = request.logprobs();
        maxLength = checked.maxLength();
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

    /** Scores the prompt's tokens that follow the rows of a prefill chunk. A preemption may bring a chunk twice. */
    void scoreChunk(TokenScorer scorer, Outputs outputs, int firstOutput, int rows) {
        if (logprobs.isEmpty()) {
            logprobs.add(scorer.first(data.tokens()[0]));
        }
        int end = data.memory().length();
        for (int at = logprobs.size(); at <= end; at++) {
            logprobs.add(scorer.score(
                    outputs, firstOutput + rows - 1 - (end - at), data.tokens()[at], topLogprobs.orElseThrow()));
        }
        data.setScoring(logprobs.size() < data.promptLength());
    }

    /** Appends a token that was drawn from an output, and returns whether the generation goes on. */
    boolean emit(int token, TokenScorer scorer, Outputs outputs, int output) {
        if (data.scoring()) {
            scoreChunk(scorer, outputs, 0, 0); // a prompt of one token has no prefill
        }
        if (topLogprobs.isPresent()) {
            logprobs.add(scorer.score(outputs, output, token, topLogprobs.getAsInt()));
        }
        data.append(token);
        boolean complete = draftState.filter().advance(token);
        if (stopTokens.contains(token) || answer.push(token) || complete) {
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
        if (reportedLogprobs < logprobs.size()) {
            listener.onLogprobs(List.copyOf(logprobs.subList(reportedLogprobs, logprobs.size())));
            reportedLogprobs = logprobs.size();
        }
        if (finishReason != null) {
            answer.finish(finishReason);
        }
        answer.report(listener);
        if (finishReason == null) {
            return null;
        }
        int[] generated = Arrays.copyOfRange(data.tokens(), data.promptLength(), data.length());
        return new Result(
                Arrays.copyOf(data.tokens(), data.promptLength()),
                generated,
                answer.text(),
                answer.reasoning(),
                answer.toolCalls(),
                List.copyOf(logprobs),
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
