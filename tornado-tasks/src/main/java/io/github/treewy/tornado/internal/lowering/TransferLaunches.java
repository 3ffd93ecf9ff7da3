package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static io.github.treewy.tornado.internal.lowering.Emitter.narrow;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.internal.kernels.Transfers;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launches that serve the host: writes, copies within a pool, and the hand-over of a step's results. */
public final class TransferLaunches {
    private static final int MAX_STAGING = 1 << 16;
    private static final Grid GRID = new Grid(Transfers.BLOCKS, 1, 1, Transfers.THREADS);

    private final Workspace workspace;
    private final List<Buffer> buffers;
    private final List<Buffer> pools;
    private final DeviceArray request = own("request", Buffer.Type.I32, Transfers.REQUEST_WORDS);
    private final DeviceArray staging;
    private final Map<Buffer, DeviceArray> published = new HashMap<>();
    private final List<Launch> writes;
    private final List<Launch> copies;
    private final Launch idle;

    public TransferLaunches(Program source, LoweredProgram program) {
        workspace = program.workspace();
        buffers = source.buffers().stream()
                .filter(it -> it.type() != Buffer.Type.I32)
                .toList();
        pools = source.pools();
        long largest = buffers.stream().mapToLong(Buffer::elements).max().orElse(1);
        staging = own("staging", Buffer.Type.F32, Math.min(largest, MAX_STAGING));
        writes = emit(
                buffers,
                (to, buffer) -> to.launch(
                        GRID,
                        createPackage(
                                "write",
                                Transfers::write,
                                CONTEXT,
                                to.params()
                                        .with(Transfers.INDEX, buffers.indexOf(buffer))
                                        .build(),
                                to.ints(request),
                                to.floats(staging),
                                to.floats(buffer),
                                to.halves(buffer),
                                narrow(buffer))));
        copies = emit(
                pools,
                (to, pool) -> to.launch(
                        GRID,
                        createPackage(
                                "copy",
                                Transfers::copy,
                                CONTEXT,
                                to.params()
                                        .with(Transfers.INDEX, pools.indexOf(pool))
                                        .build(),
                                to.ints(request),
                                to.floats(pool),
                                to.halves(pool),
                                narrow(pool))));
        Emitter to = new Emitter(workspace);
        to.launch(
                new Grid(1, 1, 1, 1),
                createPackage("idle", Transfers::idle, CONTEXT, to.params().build()));
        idle = to.launches().getFirst();
    }

    public DeviceArray request() {
        return request;
    }

    public DeviceArray staging() {
        return staging;
    }

    public List<Launch> writes() {
        return writes;
    }

    public List<Launch> copies() {
        return copies;
    }

    /** A launch that does nothing. */
    public Launch idle() {
        return idle;
    }

    public int[] writeRequest(Buffer buffer, long offset, int count) {
        return request(buffers, buffer, 0, offset, count);
    }

    public int[] copyRequest(Buffer pool, long from, long to, long count) {
        return request(pools, pool, from, to, count);
    }

    /** The array that carries a result to the host. A graph frees what it downloads, so that cannot be a shared one. */
    public DeviceArray published(Buffer result) {
        return published.computeIfAbsent(result, it -> own(it.name(), it.type(), it.elements()));
    }

    /** Copies a step's results to their {@link #published} arrays. */
    public List<Launch> publishing(Step step) {
        return emit(step.results(), (to, result) -> {
            DeviceArray from = workspace.array(result);
            DeviceArray into = published(result);
            IntArray params = to.params().with(Transfers.LENGTH, from.length()).build();
            to.launch(
                    Grid.covering(from.length(), 1, Transfers.THREADS),
                    switch (result.type()) {
                        case F32 ->
                            createPackage(
                                    "publishFloats",
                                    Transfers::publishFloats,
                                    CONTEXT,
                                    params,
                                    to.floats(from),
                                    to.floats(into));
                        case I32 ->
                            createPackage(
                                    "publishInts",
                                    Transfers::publishInts,
                                    CONTEXT,
                                    params,
                                    to.ints(from),
                                    to.ints(into));
                        case BF16 -> throw new IllegalArgumentException("a result cannot be BF16: " + result);
                    });
        });
    }

    private List<Launch> emit(List<Buffer> each, BiConsumer<Emitter, Buffer> launch) {
        Emitter to = new Emitter(workspace);
        each.forEach(buffer -> launch.accept(to, buffer));
        return to.launches();
    }

    private static int[] request(List<Buffer> among, Buffer buffer, long from, long to, long count) {
        if (!among.contains(buffer)) {
            throw new IllegalArgumentException(buffer + " is not among " + among);
        }
        int[] request = new int[Transfers.REQUEST_WORDS];
        request[Transfers.BUFFER] = among.indexOf(buffer);
        request[Transfers.FROM] = Math.toIntExact(from);
        request[Transfers.TO] = Math.toIntExact(to);
        request[Transfers.COUNT] = Math.toIntExact(count);
        return request;
    }

    private static DeviceArray own(String name, Buffer.Type type, long elements) {
        return new DeviceArray(name, type, DeviceArray.Role.TRANSFER).reserve(elements);
    }
}
