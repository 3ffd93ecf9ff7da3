package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.Collectors;

/** Reads how a request's tokens are drawn, and where they stop. */
final class SamplingReader {
    // Stops and biases are applied on the engine's thread, which all requests share.
    private static final int MAX_STOPS = 16;
    private static final int MAX_STOP_LENGTH = 256;
    private static final int MAX_IDS = 1024;

    private final Sampling.Builder sampling;
    private final OptionalLong seed;
    private final List<String> stops;
    private final Set<Integer> stopTokens;
    private final int minTokens;
    private final boolean ignoreEos;

    SamplingReader(Parameters body, Sampling defaults) {
        // vLLM turns top-k off with -1 or 0, and llama.cpp has its own name for the repetition penalty.
        long topK = body.integer("top_k", -1, Integer.MAX_VALUE).orElse(defaults.topK());
        double repetition = body.number("repeat_penalty", 0.01, 100, defaults.repetitionPenalty());
        sampling = Sampling.builder()
                .temperature(body.number("temperature", 0, 2, defaults.temperature()))
                .topK((int) Math.max(0, topK))
                .topP(body.number("top_p", 0, 1, defaults.topP()))
                .minP(body.number("min_p", 0, 1, defaults.minP()))
                .presencePenalty(body.number("presence_penalty", -2, 2, defaults.presencePenalty()))
                .frequencyPenalty(body.number("frequency_penalty", -2, 2, defaults.frequencyPenalty()))
                .repetitionPenalty(body.number("repetition_penalty", 0.01, 100, repetition))
                .logitBias(logitBias(body));
        seed = body.integer("seed", Long.MIN_VALUE, Long.MAX_VALUE);
        stops = stops(body);
        stopTokens = stopTokens(body);
        minTokens = (int) body.integer("min_tokens", 0, Integer.MAX_VALUE).orElse(0);
        ignoreEos = body.flag("ignore_eos").orElse(false);
    }

    /** A prompt's choices get consecutive seeds. */
    Request apply(Request request, int choice) {
        seed.ifPresent(first -> sampling.seed(first + choice));
        return request.withSampling(sampling.build())
                .withStopStrings(stops)
                .withStopTokens(stopTokens)
                .withMinTokens(minTokens)
                .withStopTokensIgnored(ignoreEos);
    }

    private static Map<Integer, Double> logitBias(Parameters body) {
        Parameters biases = body.object("logit_bias");
        List<String> ids = biases.json().propertyStream().map(Map.Entry::getKey).toList();
        if (ids.size() > MAX_IDS || !ids.stream().allMatch(id -> id.matches("0|[1-9]\\d{0,8}"))) {
            throw body.invalid("logit_bias", "an object of at most " + MAX_IDS + " token ids and their biases");
        }
        return ids.stream().collect(Collectors.toMap(Integer::valueOf, id -> biases.number(id, -100, 100, 0)));
    }

    private static Set<Integer> stopTokens(Parameters body) {
        JsonNode ids = body.get("stop_token_ids");
        if (!(ids.isArray() || ids.isMissingNode())
                || ids.size() > MAX_IDS
                || !ids.valueStream().allMatch(JsonNode::isInt)) {
            throw body.invalid("stop_token_ids", "a list of at most " + MAX_IDS + " token ids");
        }
        return ids.valueStream().map(JsonNode::intValue).collect(Collectors.toSet());
    }

    private static List<String> stops(Parameters body) {
        JsonNode value = body.get("stop");
        List<JsonNode> stops =
                value.isArray() || value.isMissingNode() ? value.valueStream().toList() : List.of(value);
        if (stops.size() > MAX_STOPS || !stops.stream().allMatch(SamplingReader::isStop)) {
            throw body.invalid("stop", "at most " + MAX_STOPS + " strings of 1 to " + MAX_STOP_LENGTH + " characters");
        }
        return stops.stream().map(JsonNode::textValue).toList();
    }

    private static boolean isStop(JsonNode stop) {
        return stop.isTextual()
                && !stop.textValue().isEmpty()
                && stop.textValue().length() <= MAX_STOP_LENGTH;
    }
}
