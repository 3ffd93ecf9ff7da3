package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.internal.lowering.Bucket;
import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import io.github.treewy.tornado.internal.lowering.Receipt;
import io.github.treewy.tornado.internal.lowering.TransferLaunches;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import uk.ac.manchester.tornado.api.TornadoProfilerResult;

/** All that a lowered program holds on a device. Its methods run under the device's lock. */
final class DeviceProgram implements AutoCloseable {
    private record Key(String step, Bucket bucket) {}

    /** Serial numbers travel as floats. */
    private static final int SERIALS = 1 << 20;

    private final OpenDevice device;
    private final LoweredProgram program;
    private final TransferLaunches transfers;
    private final HostArrays host;
    private final GraphSet graphs;
    private final Map<Key, Job> steps = new LinkedHashMap<>();
    private @Nullable Job writes;
    private @Nullable Job copies;
    private GraphSet.@Nullable Chain carrier;
    private long stream;
    private int serial;

    /** Allocates nothing on the device yet. */
    DeviceProgram(OpenDevice device, Program source, LoweredProgram program, @Nullable DeviceProgram owner) {
        this.device = device;
        this.program = program;
        transfers = new TransferLaunches(source, program);
        host = new HostArrays(device.cuda);
        GraphSet.Loan loan = null;
        if (owner != null) {
            host.borrow(owner.host, program.borrowed());
            loan = device.call(() -> owner.graphs.lend(Objects.requireNonNull(owner.carrier), program.borrowed()));
        }
        graphs = new GraphSet(device, host, transfers.idle(), loan);
    }

    void load(Program source, boolean cudaGraphs) {
        // Lowering these may add shared arrays, so it comes before the uploads are laid out.
        List<Launch> writing = transfers.writes();
        List<Launch> copying = transfers.copies();
        DeviceLimits.check(program, device);
        boolean capture = device.cuda != null && cudaGraphs;
        device.run(() -> {
            Uploads uploads = new Uploads(program.arrays(), host, graphs);
            source.steps().forEach(step -> addStep(step, capture));
            Receipt plain = transfers.receipt(List.of());
            writes = new Job(graphs, host, writing, List.of(transfers.request(), transfers.staging()), plain, false);
            copies = new Job(graphs, host, copying, List.of(transfers.request()), plain, capture);
            carrier = graphs.addCarrier();
            graphs.start();
            uploads.run(source, device.cuda == null || !Internals.pinsHostArrays());
        });
        if (capture) {
            stream = Objects.requireNonNull(device.cuda).createStream();
        }
    }

    private void addStep(Step step, boolean capture) {
        List<Launch> publishing = transfers.publishing(step);
        Receipt receipt = transfers.receipt(step.results());
        for (Bucket bucket : program.buckets()) {
            List<Launch> launches = new ArrayList<>(program.launches(step, bucket));
            launches.addAll(publishing);
            steps.put(
                    new Key(step.name(), bucket),
                    new Job(graphs, host, launches, List.of(program.metadata()), receipt, capture));
        }
    }

    /** Runs all that a model will, on an empty batch. No request then waits for a compiler, or allocates. */
    void warm(Program source) {
        int[] empty = new BatchMetadata(source.limits()).words();
        steps.values().forEach(job -> job.run(empty, device, stream));
        source.pools().stream().findFirst().ifPresent(pool -> copy(pool, 0, 0, 0));
    }

    Job run(Step step, BatchMetadata metadata) {
        Job job = Objects.requireNonNull(steps.get(new Key(step.name(), program.bucket(metadata))), step.name());
        job.run(metadata.words(), device, stream);
        return job;
    }

    void write(Buffer buffer, long offset, float[] values) {
        MemorySegment staging = host.memory(transfers.staging());
        int piece = transfers.staging().length() - 1;
        for (int from = 0; from < values.length; from += piece) {
            int count = Math.min(piece, values.length - from);
            serial = serial % SERIALS + 1;
            staging.set(ValueLayout.JAVA_FLOAT, 0, serial);
            MemorySegment.copy(values, from, staging, ValueLayout.JAVA_FLOAT, Float.BYTES, count);
            Objects.requireNonNull(writes)
                    .run(transfers.writeRequest(buffer, offset + from, count, serial), device, stream);
        }
    }

    void copy(Buffer pool, long from, long to, long count) {
        Objects.requireNonNull(copies).run(transfers.copyRequest(pool, from, to, count), device, stream);
    }

    MemorySegment download(Buffer buffer, long offset, int count) {
        DeviceArray array = program.array(buffer);
        if (count > 0) {
            device.run(() -> graphs.download(array, offset, count));
        }
        int bytes = buffer.type().bytes();
        return host.memory(array).asSlice(offset * bytes, (long) count * bytes);
    }

    /** The bytes of all but the weights and the kernels' parameters. */
    long workingBytes() {
        return program.metadata().bytes()
                + transfers.staging().bytes()
                + program.arrays().stream()
                        .filter(it -> it.role() != DeviceArray.Role.WEIGHTS)
                        .mapToLong(HostArrays::sharedBytes)
                        .sum();
    }

    void profile(Consumer<TornadoProfilerResult> listener) {
        graphs.profile(listener);
    }

    @Override
    public void close() {
        try (host) {
            if (device.cuda != null && stream != 0) {
                device.cuda.destroyStream(stream);
            }
            device.run(graphs::close);
        }
    }
}
