package io.github.treewy.lab.internal.bench.ranks;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * One {@code treewy generate --json}, from its launch to its end.
 *
 * @param peakBytes the most resident memory of any process that it started, or of itself
 */
record RankRun(JsonNode result, long peakBytes) {
    private static final Pattern PEAK = Pattern.compile("VmHWM:\\s*(\\d+) kB");
    private static final Duration POLL = Duration.ofMillis(250);

    static RankRun of(List<String> command) throws IOException, InterruptedException {
        Path output = Files.createTempFile("treewy", ".out");
        Process process = new ProcessBuilder(command)
                .redirectOutput(output.toFile())
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        try {
            process.getOutputStream().close();
            long peak = 0;
            while (!process.waitFor(POLL)) {
                peak = Stream.concat(Stream.of(process.toHandle()), process.descendants())
                        .mapToLong(RankRun::peakBytes)
                        .reduce(peak, Math::max);
            }
            if (process.exitValue() != 0) {
                throw new BadInputException("`treewy generate` failed with exit code " + process.exitValue());
            }
            return new RankRun(new ObjectMapper().readTree(output.toFile()), peak);
        } finally {
            process.destroy();
            Files.delete(output);
        }
    }

    private static long peakBytes(ProcessHandle process) {
        try {
            Matcher peak = PEAK.matcher(Files.readString(Path.of("/proc", String.valueOf(process.pid()), "status")));
            return peak.find() ? 1024 * Long.parseLong(peak.group(1)) : 0;
        } catch (IOException e) {
            return 0; // It has just ended.
        }
    }

    double tokensPerSecond() {
        return result.path("tokens_per_second").asDouble();
    }
}
