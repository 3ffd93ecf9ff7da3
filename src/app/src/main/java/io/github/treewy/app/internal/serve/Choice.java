package io.github.treewy.app.internal.serve;

import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Round;
import io.github.treewy.TokenLogprob;
import io.github.treewy.ToolCall;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;

/** Hears from the engine about one sequence, and only ever adds to a queue. */
final class Choice implements GenerationListener {
    /** A delta, and how many tokens its choice had by then. */
    record Event(int index, int tokens, Delta delta) {}

    private final int index;
    private final boolean streamed;
    private final Queue<Event> events;
    private final long arrival;
    private volatile long firstToken;
    private volatile int tokens;

    Choice(int index, boolean streamed, Queue<Event> events, long arrival) {
        this.index = index;
        this.streamed = streamed;
        this.events = events;
        this.arrival = arrival;
    }

    @Override
    public void onRound(Round round) {
        int before = tokens;
        tokens = before + round.accepted().length + 1;
        if (before == 0) {
            firstToken = System.nanoTime();
            stream(new Delta.Begun());
        }
    }

    @Override
    public void onLogprobs(List<TokenLogprob> logprobs) {
        stream(new Delta.Scores(logprobs));
    }

    @Override
    public void onReasoning(String text) {
        stream(new Delta.Reasoning(text));
    }

    @Override
    public void onText(String text) {
        stream(new Delta.Text(text));
    }

    @Override
    public void onToolCall(int call, ToolCall piece) {
        stream(new Delta.CallPiece(call, piece));
    }

    private void stream(Delta delta) {
        if (streamed) {
            events.add(new Event(index, tokens, delta));
        }
    }

    void follow(CompletableFuture<Generation> result, Metrics metrics) {
        var _ = result.whenComplete((generation, failure) -> {
            if (failure == null) {
                metrics.finished(generation, firstToken - arrival, System.nanoTime() - arrival);
            } else {
                metrics.dropped(failure instanceof CancellationException);
            }
            events.add(new Event(index, tokens, new Delta.Ended()));
        });
    }
}
