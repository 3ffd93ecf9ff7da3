package io.github.treewy.lab.internal.bench.model;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** llama.cpp's tokens a second on the same file and threads, from its own {@code llama-bench}. */
record LlamaBench(double decode, double passOf4, double passOf16, double prefill) {
    static LlamaBench run(Path program, String model, int threads, int repeats)
            throws IOException, InterruptedException {
        List<String> command = List.of(
                program.toString(),
                "--model",
                model,
                "--threads",
                String.valueOf(threads),
                "--n-gpu-layers",
                "0",
                "--n-prompt",
                "4,16," + Costs.PREFILL_TOKENS,
                "--n-gen",
                String.valueOf(Costs.RUN_ROWS),
                "--repetitions",
                String.valueOf(repeats),
                "--output",
                "json");
        Process process = new ProcessBuilder(command)
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        byte[] output = process.getInputStream().readAllBytes();
        if (process.waitFor() != 0) {
            throw new BadInputException(program + " failed with exit code " + process.exitValue() + " on " + model);
        }
        JsonNode rows = new ObjectMapper().readTree(output);
        return new LlamaBench(speed(rows, 0), speed(rows, 4), speed(rows, 16), speed(rows, Costs.PREFILL_TOKENS));
    }

    /** The median of the repetitions, as ours is. */
    private static double speed(JsonNode rows, int promptTokens) {
        for (JsonNode row : rows) {
            double[] samples = row.path("samples_ts")
                    .valueStream()
                    .mapToDouble(JsonNode::asDouble)
                    .sorted()
                    .toArray();
            if (row.path("n_prompt").asInt(-1) == promptTokens && samples.length > 0) {
                return samples[samples.length / 2];
            }
        }
        throw new BadInputException("llama-bench printed no result for a prompt of " + promptTokens + " tokens");
    }
}
