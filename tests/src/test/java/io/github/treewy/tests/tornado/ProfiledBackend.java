package io.github.treewy.tests.tornado;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backend.Device;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.internal.runtime.TornadoExecutable;
import java.io.UncheckedIOException;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.List;
import uk.ac.manchester.tornado.api.TornadoProfilerResult;

/** The TornadoVM back end with its profiler on, which keeps a record of every step. */
final class ProfiledBackend implements Backend {
    /** One step, from its run until the next one. */
    static final class Run {
        final Step step;
        final int rows;
        final long controlBytes;
        final List<JsonNode> tasks = new ArrayList<>();

        /** Buffers moved by {@code read} or {@code write}, outside the task graphs and so unseen by the profiler. */
        final List<Buffer> moved = new ArrayList<>();

        long bytesIn;
        long bytesOut;
        long compileNanos;

        Run(Step step, BatchMetadata metadata) {
            this.step = step;
            rows = metadata.rows();
            controlBytes = 4L * metadata.words().length;
        }

        private void add(TornadoProfilerResult graph) {
            bytesIn += graph.getTotalBytesCopyIn();
            bytesOut += graph.getTotalBytesCopyOut();
            compileNanos += graph.getCompileTime();
            // The log holds every run of the graph so far.
            String log = graph.getProfileLog();
            try {
                tasks.addAll(new ObjectMapper()
                        .readTree(log.substring(log.lastIndexOf("\n{") + 1))
                        .findParents("METHOD"));
            } catch (JsonProcessingException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    final List<Run> runs = new ArrayList<>();
    private final Backends.Choice real =
            Backends.choose(BackendOptions.named("tornado").withCudaGraphs(false));

    Backends.Choice choice() {
        return new Backends.Choice(this, real.device(), real.options());
    }

    @Override
    public Executable load(Program program, Device device, BackendOptions options) {
        TornadoExecutable executable = (TornadoExecutable) real.load(program);
        executable.profile(graph -> runs.getLast().add(graph));
        return (Executable) Proxy.newProxyInstance(
                Executable.class.getClassLoader(), new Class<?>[] {Executable.class}, (_, method, arguments) -> {
                    note(method.getName(), arguments);
                    return method.invoke(executable, arguments);
                });
    }

    private void note(String method, Object[] arguments) {
        if (method.equals("run")) {
            runs.add(new Run((Step) arguments[0], (BatchMetadata) arguments[1]));
        } else if (method.equals("write")
                || (method.equals("read") && !runs.getLast().step.results().contains(arguments[0]))) {
            runs.getLast().moved.add((Buffer) arguments[0]);
        }
    }

    @Override
    public String name() {
        return real.backend().name();
    }

    @Override
    public List<Device> devices() {
        return real.backend().devices();
    }

    @Override
    public boolean hasGpu() {
        return real.device().gpu();
    }
}
