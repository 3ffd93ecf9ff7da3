package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.internal.lowering.Bucket;
import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import io.github.treewy.tornado.internal.lowering.StageVariant;
import io.github.treewy.tornado.internal.lowering.TransferLaunches;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import uk.ac.manchester.tornado.api.TornadoProfilerResult;
import uk.ac.manchester.tornado.api.common.TornadoDevice;
import uk.ac.manchester.tornado.api.exceptions.TornadoOutOfMemoryException;

/** A lowered program on a device, with a chain of task graphs for each step and bucket. */
public final class TornadoExecutable implements Executable {
    private record Key(String step, Bucket bucket) {}

    private final LoweredProgram program;
    private final TransferLaunches transfers;
    private final HostArrays host = new HostArrays();
    private final Map<Key, GraphSet.Chain> steps = new HashMap<>();

    /** Also the lock: TornadoVM's tables of a device are not safe for two threads. */
    private final TornadoDevice device;

    private final GraphSet graphs;
    private final GraphSet.Chain writes;
    private final GraphSet.Chain copies;
    private final GraphSet.Chain carrier;

    /** The buffers whose contents the last run brought to the host. */
    private List<Buffer> published = List.of();

    private boolean closed;

    public static TornadoExecutable load(Program program, Backend.Device device, BackendOptions options) {
        return load(
                program,
                () -> new LoweredProgram(program, TornadoDevices.dialect(device), options.stagedKernels()),
                null,
                device,
                options);
    }

    /** Loads a program that reads this one's weight matrices where they are, and must be closed first. */
    public TornadoExecutable loadBeside(Program other, Backend.Device device, BackendOptions options) {
        requireOpen();
        return load(other, () -> LoweredProgram.beside(program, other, options.stagedKernels()), this, device, options);
    }

    /** Loads a program with a user's kernel in place of one stage. */
    public static TornadoExecutable loadWith(
            StageVariant variant, Program program, Backend.Device device, BackendOptions options) {
        return load(
                program,
                () -> LoweredProgram.with(program, TornadoDevices.dialect(device), variant),
                null,
                device,
                options);
    }

    private static TornadoExecutable load(
            Program program,
            Supplier<LoweredProgram> lowering,
            @Nullable TornadoExecutable owner,
            Backend.Device device,
            BackendOptions options) {
        TornadoDevice target = TornadoDevices.get(device);
        try {
            synchronized (target) {
                return new TornadoExecutable(program, lowering.get(), owner, target, options);
            }
        } catch (TornadoOutOfMemoryException e) {
            throw DeviceLimits.tooLittle(Failures.reason(e));
        } catch (OutOfMemoryError e) {
            throw new BadInputException(
                    BadInputException.Kind.OUT_OF_MEMORY,
                    "too little host memory for TornadoVM's copy of the model and its pools; lower the memory budget",
                    e);
        }
    }

    private TornadoExecutable(
            Program source,
            LoweredProgram lowered,
            @Nullable TornadoExecutable owner,
            TornadoDevice device,
            BackendOptions options) {
        this.device = device;
        GraphSet started = null;
        boolean loaded = false;
        try {
            program = lowered;
            transfers = new TransferLaunches(source, program);
            DeviceLimits.check(program, device);
            GraphSet.Loan loan = null;
            if (owner != null) {
                host.borrow(owner.host, program.borrowed());
                loan = owner.graphs.lend(owner.carrier, program.borrowed());
            }
            graphs = new GraphSet(device, host, program.arrays(), transfers.idle(), loan);
            started = graphs;
            boolean cuda = TornadoDevices.isCuda(device);
            source.steps().forEach(step -> addStep(step, cuda && options.cudaGraphs()));
            writes =
                    graphs.add(transfers.writes(), List.of(transfers.request(), transfers.staging()), List.of(), false);
            copies = graphs.add(transfers.copies(), List.of(transfers.request()), List.of(), false);
            carrier = graphs.addCarrier();
            graphs.start();
            // The CUDA back end keeps host arrays pinned for as long as their device buffers live.
            if (!cuda) {
                host.dropWeights();
            }
            loaded = true;
        } finally {
            if (!loaded) {
                release(started);
            }
        }
    }

    private void addStep(Step step, boolean replay) {
        List<Launch> publishing = transfers.publishing(step);
        List<DeviceArray> results =
                step.results().stream().map(transfers::published).toList();
        for (Bucket bucket : program.buckets()) {
            List<Launch> launches = new ArrayList<>(program.launches(step, bucket));
            launches.addAll(publishing);
            steps.put(new Key(step.name(), bucket), graphs.add(launches, List.of(program.metadata()), results, replay));
        }
    }

    /** Turns TornadoVM's profiler on. The listener gets the figures of each task graph right after it has run. */
    public void profile(Consumer<TornadoProfilerResult> listener) {
        graphs.profile(listener);
    }

    @Override
    public void run(Step step, BatchMetadata metadata) {
        requireOpen();
        GraphSet.Chain chain =
                Objects.requireNonNull(steps.get(new Key(step.name(), program.bucket(metadata))), step.name());
        host.memory(program.metadata()).copyFrom(MemorySegment.ofArray(metadata.words()));
        run(chain);
        published = step.results();
    }

    @Override
    public void write(Buffer buffer, long offset, float[] values) {
        requireRange(buffer, offset, values.length);
        MemorySegment staging = host.memory(transfers.staging());
        int piece = transfers.staging().length();
        for (int from = 0; from < values.length; from += piece) {
            int count = Math.min(piece, values.length - from);
            MemorySegment.copy(values, from, staging, ValueLayout.JAVA_FLOAT, 0, count);
            request(transfers.writeRequest(buffer, offset + from, count), writes);
        }
    }

    @Override
    public void copy(Buffer pool, long from, long to, long count) {
        requireRange(pool, from, count);
        requireRange(pool, to, count);
        request(transfers.copyRequest(pool, from, to, count), copies);
    }

    @Override
    public void read(Buffer buffer, long offset, float[] into) {
        MemorySegment memory = fetch(buffer, offset, into.length);
        if (buffer.type() == Buffer.Type.BF16) {
            for (int i = 0; i < into.length; i++) {
                into[i] = Float.intBitsToFloat(memory.getAtIndex(ValueLayout.JAVA_SHORT, i) << Short.SIZE);
            }
        } else {
            MemorySegment.ofArray(into).copyFrom(memory);
        }
    }

    @Override
    public void read(Buffer buffer, long offset, int[] into) {
        MemorySegment.ofArray(into).copyFrom(fetch(buffer, offset, into.length));
    }

    private MemorySegment fetch(Buffer buffer, long offset, int count) {
        requireRange(buffer, offset, count);
        DeviceArray array = published.contains(buffer) ? transfers.published(buffer) : program.array(buffer);
        if (!published.contains(buffer)) {
            synchronized (device) {
                graphs.download(array, offset, count);
            }
        }
        int bytes = buffer.type().bytes();
        return host.memory(array).asSlice(offset * bytes, (long) count * bytes);
    }

    private void request(int[] request, GraphSet.Chain chain) {
        host.memory(transfers.request()).copyFrom(MemorySegment.ofArray(request));
        run(chain);
    }

    private void run(GraphSet.Chain chain) {
        published = List.of();
        synchronized (device) {
            graphs.run(chain);
        }
    }

    @Override
    public long allocatedBytes(Buffer buffer) {
        return program.array(buffer).bytes();
    }

    @Override
    public long allocatedBytes() {
        return Stream.concat(program.arrays().stream(), Stream.of(program.metadata(), transfers.staging()))
                .filter(it -> it.role() != DeviceArray.Role.WEIGHTS)
                .mapToLong(DeviceArray::bytes)
                .sum();
    }

    /** The bytes of weight matrices that it uploaded itself. */
    public long ownMatrixBytes() {
        return program.matrices().stream()
                .filter(it -> !program.borrowed().contains(it))
                .mapToLong(DeviceArray::bytes)
                .sum();
    }

    private void requireRange(Buffer buffer, long offset, long count) {
        requireOpen();
        Objects.checkFromIndexSize(offset, count, buffer.elements());
    }

    private void requireOpen() {
        if (closed) {
            throw new IllegalStateException("the executable is closed");
        }
    }

    @Override
    public void close() {
        if (!closed) {
            release(graphs);
        }
    }

    private void release(@Nullable GraphSet started) {
        closed = true;
        try (host) {
            if (started != null) {
                synchronized (device) {
                    started.close();
                }
            }
        }
    }
}
