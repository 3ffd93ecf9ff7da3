package io.github.treewy.app.internal.serve;

import io.github.treewy.EngineMetrics;
import io.github.treewy.Generation;
import io.prometheus.metrics.core.metrics.Counter;
import io.prometheus.metrics.core.metrics.CounterWithCallback;
import io.prometheus.metrics.core.metrics.GaugeWithCallback;
import io.prometheus.metrics.core.metrics.Histogram;
import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import io.prometheus.metrics.model.registry.PrometheusRegistry;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.function.IntSupplier;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;

/** What {@code /metrics} shows. */
final class Metrics {
    static final String CONTENT_TYPE = PrometheusTextFormatWriter.CONTENT_TYPE;

    private static final String PREFIX = "treewy_";

    private final PrometheusRegistry registry = new PrometheusRegistry();
    private final Supplier<EngineMetrics> stats;
    private final Counter requests = counter("requests", "Sequences that left the engine.", "outcome");
    private final Counter refusals = counter("refusals", "Requests refused before they were queued.", "status");
    private final Counter promptTokens = counter("prompt_tokens", "Prompt tokens of finished requests.");
    private final Counter completionTokens = counter("completion_tokens", "New tokens of finished requests.");
    private final Histogram firstToken = seconds("time_to_first_token", "From arrival to the first token.");
    private final Histogram perToken = seconds("time_per_output_token", "A request's mean after its first token.");
    private final Histogram duration = seconds("request_duration", "From arrival to the last token.");

    /** {@code unfinished} also counts sequences that arrived during the engine's current step. */
    Metrics(Supplier<EngineMetrics> stats, IntSupplier unfinished) {
        this.stats = stats;
        List.of("stop", "length", "cancelled", "error").forEach(requests::initLabelValues);
        gauge("requests_running", "Sequences that hold memory.", EngineMetrics::running);
        gauge(
                "requests_waiting",
                "Sequences in the queue, preempted ones too.",
                now -> Math.max(0, unfinished.getAsInt() - now.running()));
        gauge("pool_bytes", "The pool for states, node rows and KV.", EngineMetrics::poolBytes);
        gauge("pool_used_bytes", "The pool's use, prefix cache included.", EngineMetrics::usedBytes);
        gauge("pool_peak_bytes", "The pool's highest use.", EngineMetrics::peakUsedBytes);
        gauge(
                "acceptance_length",
                "Tokens a round since the start.",
                now -> (double) now.generatedTokens() / Math.max(1, now.rounds()));
        total("rounds", "Verified trees.", EngineMetrics::rounds);
        total("drafted_nodes", "Draft nodes in verified trees.", EngineMetrics::draftedNodes);
        total("accepted_tokens", "Tokens that rounds yielded, the target's own too.", EngineMetrics::generatedTokens);
        total("prefill_tokens", "Tokens prefilled, recomputed ones too.", EngineMetrics::prefillTokens);
        total("cached_tokens", "Prompt tokens that the prefix cache supplied.", EngineMetrics::cachedTokens);
        total("preemptions", "Times that a sequence lost its memory to an older one.", EngineMetrics::preemptions);
    }

    void finished(Generation generation, long firstTokenNanos, long totalNanos) {
        int tokens = generation.tokenIds().length;
        requests.labelValues(generation.finishReason().toString()).inc();
        promptTokens.inc(generation.promptIds().length);
        completionTokens.inc(tokens);
        firstToken.observe(firstTokenNanos / 1e9);
        duration.observe(totalNanos / 1e9);
        if (tokens > 1) {
            perToken.observe((totalNanos - firstTokenNanos) / 1e9 / (tokens - 1));
        }
    }

    void dropped(boolean cancelled) {
        requests.labelValues(cancelled ? "cancelled" : "error").inc();
    }

    void refused(int status) {
        refusals.labelValues(Integer.toString(status)).inc();
    }

    byte[] scrape() throws IOException {
        ByteArrayOutputStream text = new ByteArrayOutputStream();
        PrometheusTextFormatWriter.create().write(text, registry.scrape());
        return text.toByteArray();
    }

    private Counter counter(String name, String help, String... labels) {
        return Counter.builder()
                .name(PREFIX + name)
                .help(help)
                .labelNames(labels)
                .withoutExemplars()
                .register(registry);
    }

    /** Buckets double from half a millisecond to about nine minutes. */
    private Histogram seconds(String name, String help) {
        return Histogram.builder()
                .name(PREFIX + name + "_seconds")
                .help(help)
                .classicOnly()
                .classicExponentialUpperBounds(0.0005, 2, 21)
                .withoutExemplars()
                .register(registry);
    }

    private void gauge(String name, String help, ToDoubleFunction<EngineMetrics> value) {
        GaugeWithCallback.builder()
                .name(PREFIX + name)
                .help(help)
                .callback(sample -> sample.call(value.applyAsDouble(stats.get())))
                .register(registry);
    }

    private void total(String name, String help, ToDoubleFunction<EngineMetrics> value) {
        CounterWithCallback.builder()
                .name(PREFIX + name)
                .help(help)
                .callback(sample -> sample.call(value.applyAsDouble(stats.get())))
                .register(registry);
    }
}
