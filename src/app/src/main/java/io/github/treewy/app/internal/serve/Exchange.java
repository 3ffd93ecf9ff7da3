package io.github.treewy.app.internal.serve;

import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.PreparedRequest;
import io.github.treewy.Request;
import io.github.treewy.Round;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One call, from its prompts to its last byte. The engine's thread only adds to a queue, which holds at most the whole
 * answer, so a client that reads slowly delays nobody and keeps none of the pool.
 */
final class Exchange {
    private static final Logger LOG = LoggerFactory.getLogger(Exchange.class);
    private static final long PROBE_MILLIS = 100;

    private sealed interface Event {}

    private record Begun() implements Event {}

    private record Text(int index, String text) implements Event {}

    private record Ended(int index) implements Event {}

    private final Call call;
    private final TreeWy engine;
    private final Replies replies;
    private final List<PreparedRequest> requests = new ArrayList<>();
    private final List<CompletableFuture<Generation>> results = new ArrayList<>();
    private final List<Choice> choices = new ArrayList<>();
    private final BlockingQueue<Event> events = new LinkedBlockingQueue<>();
    private final long arrival = System.nanoTime();

    /** Tokenises the prompts, and refuses any that cannot run. */
    Exchange(Call call, String model, TreeWy engine) {
        this.call = call;
        this.engine = engine;
        replies = new Replies(call, model);
        for (Request request : call.requests()) {
            choices.add(new Choice(choices.size()));
            requests.add(prepare(engine, request));
        }
    }

    private PreparedRequest prepare(TreeWy engine, Request request) {
        PreparedRequest prepared;
        try {
            prepared = engine.prepare(request);
        } catch (BadInputException e) {
            String cause = String.valueOf(e.getMessage());
            throw e.kind() == BadInputException.Kind.CONTEXT_LENGTH
                    ? tooLong(cause)
                    : ApiError.invalid(call.promptName(), cause);
        }
        int context = engine.info().context();
        int length = prepared.promptIds().length;
        if ((long) length + call.maxTokens() > context) {
            throw tooLong("the prompt's " + length + " tokens and max_tokens of " + call.maxTokens()
                    + " are past the context of " + context + "; shorten one of them");
        }
        return prepared;
    }

    /** Clients shorten a history when they see this code. */
    private ApiError tooLong(String message) {
        return new ApiError(400, "context_length_exceeded", call.promptName(), message);
    }

    /** Queues the sequences and answers. However it ends, they leave the engine. */
    void run(Admission admission, Metrics metrics, Client client) {
        results.addAll(admission.submit(requests, choices));
        try {
            choices.forEach(choice -> choice.follow(metrics));
            answer(client);
            client.finish();
        } catch (IOException e) {
            LOG.debug("A client went away", e);
            client.hangUp();
        } catch (InterruptedException e) {
            client.hangUp();
            Thread.currentThread().interrupt();
        } finally {
            results.forEach(result -> result.cancel(false));
        }
    }

    private void answer(Client client) throws IOException, InterruptedException {
        try {
            List<Generation> generations = await(client);
            if (!call.stream()) {
                client.send(200, replies.whole(generations));
                return;
            }
            if (call.streamUsage()) {
                client.event(replies.usage(generations));
            }
            client.event("[DONE]");
        } catch (ApiError e) {
            if (client.streaming()) {
                client.event(e.body());
            } else {
                client.send(e.status(), e.body());
            }
        }
    }

    private List<Generation> await(Client client) throws IOException, InterruptedException {
        for (int open = results.size(); open > 0; ) {
            switch (events.poll(PROBE_MILLIS, TimeUnit.MILLISECONDS)) {
                case null -> client.requirePresent();
                case Begun _ -> client.event(replies.role());
                case Text(int index, String text) -> client.event(replies.piece(index, text));
                case Ended(int index) -> {
                    Generation generation = resultOf(results.get(index));
                    if (call.stream()) {
                        client.event(replies.end(index, generation));
                    } else {
                        client.requirePresent();
                    }
                    open--;
                }
            }
        }
        return results.stream().map(this::resultOf).toList();
    }

    /** While its client is served, only the server's shutdown cancels a sequence. */
    private Generation resultOf(CompletableFuture<Generation> result) {
        if (result.isCancelled()) {
            throw ApiError.shuttingDown();
        }
        if (result.isCompletedExceptionally()) {
            Throwable cause = result.exceptionNow();
            if (engine.failure().isPresent()) {
                throw ApiError.engineFailed(cause);
            }
            if (cause instanceof BadInputException) {
                LOG.error("A request failed: {}", cause.getMessage());
                throw new ApiError(500, null, null, String.valueOf(cause.getMessage()));
            }
            LOG.error("A request failed", cause);
            throw ApiError.internal();
        }
        return result.resultNow();
    }

    /** Hears from the engine about one sequence. */
    private final class Choice implements GenerationListener {
        private final int index;
        private volatile long firstToken;

        Choice(int index) {
            this.index = index;
        }

        @Override
        public void onRound(Round round) {
            if (firstToken == 0) {
                firstToken = System.nanoTime();
                if (call.stream() && call.chat()) {
                    events.add(new Begun());
                }
            }
        }

        @Override
        public void onText(String text) {
            if (call.stream()) {
                events.add(new Text(index, text));
            }
        }

        void follow(Metrics metrics) {
            var _ = results.get(index).whenComplete((generation, failure) -> {
                if (failure == null) {
                    metrics.finished(generation, firstToken - arrival, System.nanoTime() - arrival);
                } else {
                    metrics.dropped(failure instanceof CancellationException);
                }
                events.add(new Ended(index));
            });
        }
    }
}
