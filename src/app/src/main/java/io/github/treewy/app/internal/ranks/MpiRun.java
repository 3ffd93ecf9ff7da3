package io.github.treewy.app.internal.ranks;

import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.io.Reader;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;

/** Runs a command line as several ranks, passes on their output and signals to rank 0, and leaves none of them behind. */
final class MpiRun {
    private static final int SIGNALLED = 128;
    private static final int BROKEN_PIPE = 141;

    private final Process mpirun;
    private final Set<ProcessHandle> ranks = ConcurrentHashMap.newKeySet();
    private final CompletableFuture<Integer> ended = new CompletableFuture<>();
    private final int size;
    private volatile boolean stopped;
    private volatile boolean silent = true;

    MpiRun(int size, List<String> arguments) throws IOException {
        this.size = size;
        mpirun = MpiCommand.of(size, arguments).start();
    }

    /** Returns rank 0's exit code, or that of the rank that failed. */
    int run(PrintWriter out, PrintWriter err) {
        Runtime.getRuntime().addShutdownHook(new Thread(this::onSignal, "treewy-ranks-termination"));
        int code = 1;
        try {
            List<Thread> copiers = List.of(
                    copy(mpirun.getInputStream(), out, this::stop), copy(mpirun.getErrorStream(), err, () -> {}));
            while (ranks.size() < size && !mpirun.waitFor(Duration.ofMillis(50))) {
                mpirun.children().forEach(ranks::add);
            }
            code = mpirun.waitFor();
            ranks.forEach(ProcessHandle::destroyForcibly);
            for (Thread copier : copiers) {
                copier.join();
            }
            if (code > SIGNALLED && code != BROKEN_PIPE && !stopped) {
                err.println(
                        "treewy: a rank was ended by signal " + (code - SIGNALLED) + ", so the others were stopped");
            } else if (code != 0 && silent && !stopped) {
                err.println("treewy: mpirun failed with exit code " + code + "; see whether `mpirun -np 1 true` works");
            }
        } catch (InterruptedException e) {
            mpirun.destroy();
            Thread.currentThread().interrupt();
        } finally {
            ended.complete(code);
        }
        return out.checkError() ? BROKEN_PIPE : code;
    }

    /** A server that has drained exits with 0, and so does its launcher. */
    private void onSignal() {
        if (!ended.isDone()) {
            stop();
            if (ended.join() == 0) {
                Runtime.getRuntime().halt(0);
            }
        }
    }

    /** Rank 0 ends as a single process would, and the others follow it. */
    private synchronized void stop() {
        if (!stopped) {
            stopped = true;
            mpirun.children()
                    .filter(rank -> Job.hasVariable(rank, "OMPI_COMM_WORLD_RANK=0\0"))
                    .findFirst()
                    .orElse(mpirun.toHandle())
                    .destroy();
        }
    }

    private Thread copy(InputStream from, PrintWriter to, Runnable ifClosed) {
        return Thread.ofPlatform().daemon().name("treewy-ranks-output").start(() -> {
            char[] text = new char[8192];
            try (Reader reader = new InputStreamReader(from, StandardCharsets.UTF_8)) {
                for (int count = reader.read(text); count >= 0; count = reader.read(text)) {
                    silent = false;
                    to.write(text, 0, count);
                    // This flushes, too.
                    if (to.checkError()) {
                        ifClosed.run();
                    }
                }
            } catch (IOException e) {
                ifClosed.run();
            }
        });
    }
}
