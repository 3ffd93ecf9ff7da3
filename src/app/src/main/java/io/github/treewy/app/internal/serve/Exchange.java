package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.Generation;
import io.github.treewy.PreparedRequest;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.ToolChoice;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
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

    private final Call call;
    private final TreeWy engine;
    private final Replies replies;
    private final List<PreparedRequest> requests = new ArrayList<>();
    private final List<CompletableFuture<Generation>> results = new ArrayList<>();
    private final List<Choice> choices = new ArrayList<>();
    private final BlockingQueue<Choice.Event> events = new LinkedBlockingQueue<>();

    /** Tokenises the prompts, and refuses any that cannot run. */
    Exchange(Call call, String model, TreeWy engine) {
        this.call = call;
        this.engine = engine;
        long arrival = System.nanoTime();
        List<ChoiceWriter> writers = new ArrayList<>();
        for (Request request : call.requests()) {
            PreparedRequest prepared = prepare(request);
            choices.add(new Choice(
                    choices.size(), call.shape().stream() && !call.shape().promptOnly(), events, arrival));
            requests.add(prepared);
            writers.add(new ChoiceWriter(call, writers.size(), prepared.promptIds().length, echo(request, prepared)));
        }
        replies = new Replies(call, model, writers);
    }

    private PreparedRequest prepare(Request request) {
        try {
            return engine.prepare(request);
        } catch (BadInputException e) {
            String cause = String.valueOf(e.getMessage());
            // Clients shorten a history when they see this code.
            throw e.kind() == BadInputException.Kind.CONTEXT_LENGTH
                    ? new ApiError(400, "context_length_exceeded", call.promptName(), cause)
                    : ApiError.invalid(culprit(request), cause);
        }
    }

    /** The parameter that makes the engine refuse a request: the first with which it does. */
    private String culprit(Request request) {
        Map<String, Request> suspects = new LinkedHashMap<>();
        Request prompt = request.conversation().map(Request::of).orElseGet(() -> Request.of(request.prompt()));
        Request bare = prompt.withToolChoice(new ToolChoice(ToolChoice.Mode.NONE, Set.of(), true));
        suspects.put(
                call.promptName(),
                request.conversation()
                        .map(chat -> Request.of(chat.withTools(List.of())))
                        .orElse(bare));
        suspects.put("tools", prompt);
        suspects.put("tool_choice", bare.withToolChoice(request.toolChoice()));
        suspects.put("logit_bias", bare.withSampling(request.sampling()));
        suspects.put("stop_token_ids", bare.withStopTokens(request.stopTokens()));
        suspects.put("stop", bare.withStopStrings(request.stopStrings()));
        for (Map.Entry<String, Request> suspect : suspects.entrySet()) {
            try {
                engine.prepare(suspect.getValue());
            } catch (BadInputException _) {
                return suspect.getKey();
            }
        }
        return "response_format";
    }

    private String echo(Request request, PreparedRequest prepared) {
        if (!call.shape().echo() || !engine.model().hasTokenizer()) {
            return "";
        }
        return request.prompt() instanceof Prompt.Text(String text) ? text : engine.decode(prepared.promptIds());
    }

    /** Queues the sequences and answers. However it ends, they leave the engine. */
    void run(Admission admission, Metrics metrics, Client client) {
        results.addAll(admission.submit(requests, choices));
        try {
            for (int i = 0; i < choices.size(); i++) {
                choices.get(i).follow(results.get(i), metrics);
            }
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
            if (!call.shape().stream()) {
                client.send(200, replies.whole(generations));
                return;
            }
            if (call.shape().streamUsage()) {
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
            Choice.Event event = events.poll(PROBE_MILLIS, TimeUnit.MILLISECONDS);
            Optional<ObjectNode> chunk = Optional.empty();
            if (event != null && event.delta() instanceof Delta.Ended) {
                Generation generation = resultOf(results.get(event.index()));
                chunk = call.shape().stream() ? Optional.of(replies.lastChunk(event.index(), generation)) : chunk;
                open--;
            } else if (event != null) {
                chunk = replies.chunk(event);
            }
            if (chunk.isPresent()) {
                client.event(chunk.get());
            } else {
                client.requirePresent();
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
}
