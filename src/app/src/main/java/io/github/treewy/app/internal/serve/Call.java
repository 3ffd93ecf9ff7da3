package io.github.treewy.app.internal.serve;

import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.ToolChoice;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * What a client asks of {@code /v1/completions} or {@code /v1/chat/completions}, with OpenAI's defaults and ranges.
 *
 * @param requests one for each choice: {@code n} of the first prompt, then {@code n} of the next
 */
record Call(boolean chat, List<Request> requests, int n, Shape shape) {
    private static final int DEFAULT_COMPLETION_TOKENS = 16;
    private static final int MAX_N = 128;
    private static final int MAX_CHOICES = 1 << 16;
    private static final int MAX_TOP_LOGPROBS = 20;

    /** What the server's flags give a request that leaves it unsaid. */
    record Defaults(Sampling sampling, boolean separatesReasoning) {
        static final Defaults OPENAI =
                new Defaults(Sampling.builder().temperature(1).build(), false);
    }

    /**
     * What the reply holds, and how it is sent.
     *
     * @param promptOnly for {@code max_tokens: 0}: the engine always draws a token, which is then left out
     * @param continuousUsage whether every chunk has its choice's counts so far
     */
    record Shape(
            boolean stream,
            boolean streamUsage,
            boolean continuousUsage,
            boolean tokenIds,
            boolean echo,
            boolean promptOnly,
            boolean reasoning) {}

    static Call read(Parameters body, boolean chat, Defaults defaults) {
        Optional<ChatReader> reader = chat ? Optional.of(new ChatReader(body)) : Optional.empty();
        List<Request> prompts = reader.map(read -> List.of(Request.of(read.prompt())))
                .orElseGet(() ->
                        PromptReader.prompts(body).stream().map(Request::of).toList());
        int n = (int) body.integer("n", 1, Math.min(MAX_N, Math.max(1, MAX_CHOICES / prompts.size())))
                .orElse(1);
        if (body.integer("best_of", 1, MAX_N).orElse(n) > n) {
            throw ApiError.unsupported("best_of", "leave it out, and use n");
        }
        boolean echo = !chat && body.flag("echo").orElse(false);
        int limit = maxTokens(body, chat, echo);
        SamplingReader sampling = new SamplingReader(body, defaults.sampling());
        OptionalLong logprobs = logprobs(body, chat);
        Optional<String> schema = FormatReader.schema(body);
        ToolChoice choice = chat ? ToolReader.choice(body) : ToolChoice.AUTO;
        boolean separated = reader.isPresent()
                && (defaults.separatesReasoning() || reader.get().knowsReasoning());
        Shape shape = shape(
                body, echo, limit == 0, reader.map(ChatReader::showsReasoning).orElse(true));
        body.refuseRest(Unsupported.IN_REQUEST);

        List<Request> requests = new ArrayList<>();
        for (Request prompt : prompts) {
            Request request = prompt.withMaxTokens(Math.max(1, limit))
                    .withToolChoice(choice)
                    .withReasoningSeparated(separated);
            request = logprobs.isPresent() ? request.withLogprobs((int) logprobs.getAsLong(), echo) : request;
            request = schema.isPresent() ? FormatReader.constrain(request, schema.get()) : request;
            for (int index = 0; index < n; index++) {
                requests.add(sampling.apply(request, index));
            }
        }
        return new Call(chat, requests, n, shape);
    }

    /** The parameter that holds the prompt. */
    String promptName() {
        return chat ? "messages" : "prompt";
    }

    private static Shape shape(Parameters body, boolean echo, boolean promptOnly, boolean reasoning) {
        Parameters options = body.object("stream_options");
        boolean usage = options.flag("include_usage").orElse(false);
        boolean continuous = options.flag("continuous_usage_stats").orElse(false);
        options.refuseRest(Unsupported.IN_STREAM_OPTIONS);
        return new Shape(
                body.flag("stream").orElse(false),
                usage,
                usage && continuous,
                body.flag("return_token_ids").orElse(false),
                echo,
                promptOnly,
                reasoning);
    }

    /** The context ends an answer too. llama.cpp's clients send -1 for no other limit. */
    private static int maxTokens(Parameters body, boolean chat, boolean echo) {
        long limit = chat ? -1 : DEFAULT_COMPLETION_TOKENS;
        for (String key : List.of("max_tokens", "max_completion_tokens")) {
            limit = body.integer(key, -1, Long.MAX_VALUE).orElse(limit);
            if (limit == 0 && !echo) {
                throw body.invalid(key, "1 or more, or 0 with echo");
            }
        }
        return limit < 0 ? Integer.MAX_VALUE : Math.clamp(limit, 0, Integer.MAX_VALUE);
    }

    /** How many of the likeliest tokens come with each log-probability, if those are wanted. */
    private static OptionalLong logprobs(Parameters body, boolean chat) {
        if (!chat && !body.get("logprobs").isBoolean()) {
            return body.integer("logprobs", 0, MAX_TOP_LOGPROBS);
        }
        long top = body.integer("top_logprobs", 0, MAX_TOP_LOGPROBS).orElse(0);
        boolean wanted = body.flag("logprobs").orElse(false);
        if (top > 0 && !wanted) {
            throw body.invalid("logprobs", "true where top_logprobs is given");
        }
        return wanted ? OptionalLong.of(top) : OptionalLong.empty();
    }
}
