package io.github.treewy.lab.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * A program from its launch to its end.
 *
 * @param peakBytes the most resident memory of any one of its processes, where the system tells it; else 0
 */
public record ColdRun(String output, String log, double seconds, long peakBytes) {
    private static final Pattern PEAK = Pattern.compile("VmHWM:\\s*(\\d+) kB");
    private static final int POLL_MILLIS = 100;

    /** Runs a command of the launcher that started this JVM. */
    public static ColdRun treewy(List<String> arguments) throws IOException, InterruptedException {
        String launcher = System.getProperty("treewy.launcher");
        if (launcher == null) {
            throw new BadInputException("whole generations are started by the treewy launcher; run this through it");
        }
        return of(Stream.concat(Stream.of(launcher), arguments.stream()).toList());
    }

    public static ColdRun of(List<String> command) throws IOException, InterruptedException {
        Path output = Files.createTempFile("treewy", ".out");
        Path log = Files.createTempFile("treewy", ".log");
        try {
            long begun = System.nanoTime();
            Process process = new ProcessBuilder(command)
                    .redirectOutput(output.toFile())
                    .redirectError(log.toFile())
                    .start();
            long peak = 0;
            try {
                process.getOutputStream().close();
                while (!process.waitFor(POLL_MILLIS, TimeUnit.MILLISECONDS)) {
                    peak = Stream.concat(Stream.of(process.toHandle()), process.descendants())
                            .mapToLong(ColdRun::peakBytes)
                            .reduce(peak, Math::max);
                }
            } finally {
                process.destroy();
            }
            ColdRun run = new ColdRun(read(output), read(log), (System.nanoTime() - begun) / 1e9, peak);
            if (process.exitValue() != 0) {
                throw new BadInputException(command.getFirst() + " failed with exit code " + process.exitValue() + ": "
                        + run.log.lines().reduce("", (_, last) -> last));
            }
            return run;
        } finally {
            Files.delete(output);
            Files.delete(log);
        }
    }

    private static String read(Path file) throws IOException {
        return new String(Files.readAllBytes(file), UTF_8);
    }

    private static long peakBytes(ProcessHandle process) {
        try {
            Matcher peak = PEAK.matcher(Files.readString(Path.of("/proc", String.valueOf(process.pid()), "status")));
            return peak.find() ? 1024 * Long.parseLong(peak.group(1)) : 0;
        } catch (IOException e) {
            return 0; // It has just ended, or this is not Linux.
        }
    }

    /** The number that a pattern's group finds in the log. */
    public double logged(String pattern) {
        Matcher found = Pattern.compile(pattern).matcher(log);
        if (!found.find()) {
            throw new BadInputException("llama.cpp's log has no line like " + pattern + "; use a release near v0.4.0");
        }
        return Double.parseDouble(found.group(1));
    }
}
