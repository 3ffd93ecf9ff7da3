package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static io.github.treewy.tornado.internal.lowering.Emitter.narrow;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.internal.kernels.KernelParams;
import io.github.treewy.tornado.internal.kernels.Transfers;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launches that serve the host: writes, copies within a pool, and the hand-over of a run's {@link Receipt}. */
public final class TransferLaunches {
    /** The one object that launches take besides arrays. */
    public static final KernelContext KERNEL_CONTEXT = CONTEXT;

    private static final int MAX_STAGING = 1 << 16;
    private static final int ELEMENTS_A_BLOCK = 32 * Transfers.THREADS;
    private static final int MAX_BLOCKS = 2048;

    private final Workspace workspace;
    private final List<Buffer> buffers;
    private final List<Buffer> pools;
    private final DeviceArray request = own("request", Buffer.Type.I32, Transfers.REQUEST_WORDS);
    private final DeviceArray staging;
    private final Map<List<Buffer>, Receipt> receipts = new HashMap<>();

    public TransferLaunches(Program source, LoweredProgram program) {
        workspace = program.workspace();
        buffers = source.buffers().stream()
                .filter(it -> it.type() != Buffer.Type.I32)
                .toList();
        pools = source.pools();
        long largest = buffers.stream().mapToLong(Buffer::elements).max().orElse(1);
        staging = own("staging", Buffer.Type.F32, 1 + Math.min(largest, MAX_STAGING));
    }

    public DeviceArray request() {
        return request;
    }

    /** The request's serial number, then the values to write. */
    public DeviceArray staging() {
        return staging;
    }

    public List<Launch> writes() {
        Emitter to = new Emitter(workspace);
        for (Buffer buffer : buffers) {
            Grid grid = grid(Math.min(buffer.elements(), MAX_STAGING));
            to.launch(
                    grid,
                    createPackage(
                            "write",
                            Transfers::write,
                            CONTEXT,
                            params(to, buffers.indexOf(buffer), grid),
                            to.ints(request),
                            to.floats(staging),
                            to.floats(buffer),
                            to.halves(buffer),
                            narrow(buffer)));
        }
        publish(to, List.of(), request);
        return to.launches();
    }

    public List<Launch> copies() {
        Emitter to = new Emitter(workspace);
        for (Buffer pool : pools) {
            Grid grid = grid(pool.elements() / 2);
            to.launch(
                    grid,
                    createPackage(
                            "copy",
                            Transfers::copy,
                            CONTEXT,
                            params(to, pools.indexOf(pool), grid),
                            to.ints(request),
                            to.floats(pool),
                            to.halves(pool),
                            narrow(pool)));
        }
        publish(to, List.of(), request);
        return to.launches();
    }

    /** A launch that does nothing. */
    public Launch idle() {
        Emitter to = new Emitter(workspace);
        to.launch(
                new Grid(1, 1, 1, 1),
                createPackage("idle", Transfers::idle, CONTEXT, to.params().build()));
        return to.launches().getFirst();
    }

    public int[] writeRequest(Buffer buffer, long offset, int count, int serial) {
        int[] words = request(buffers, buffer, 0, offset, count);
        words[Transfers.SERIAL] = serial;
        return words;
    }

    public int[] copyRequest(Buffer pool, long from, long to, long count) {
        return request(pools, pool, from, to, count);
    }

    /** That of a run with these results; a write or a copy has none. */
    public Receipt receipt(List<Buffer> results) {
        return receipts.computeIfAbsent(results, Receipt::of);
    }

    /** The launches that end a step. */
    public List<Launch> publishing(Step step) {
        Emitter to = new Emitter(workspace);
        publish(to, step.results(), workspace.metadata());
        return to.launches();
    }

    /** A launch takes one result of each type. The last word of {@code counted} is the launch count. */
    private void publish(Emitter to, List<Buffer> results, DeviceArray counted) {
        Receipt receipt = receipt(results);
        Iterator<Buffer> floats = ofType(results, Buffer.Type.F32);
        Iterator<Buffer> ints = ofType(results, Buffer.Type.I32);
        do {
            Emitter.ParamsBuilder params = to.params().with(KernelParams.LAUNCHES_AT, counted.length() - 1);
            DeviceArray someFloats = workspace.scratch("no floats", Buffer.Type.F32, 1);
            DeviceArray someInts = workspace.scratch("no ints", Buffer.Type.I32, 1);
            if (floats.hasNext()) {
                someFloats = describe(floats.next(), receipt, params, Transfers.FLOATS, Transfers.FLOATS_AT);
            }
            if (ints.hasNext()) {
                someInts = describe(ints.next(), receipt, params, Transfers.INTS, Transfers.INTS_AT);
            }
            to.launch(
                    Grid.covering(Math.max(someFloats.length(), someInts.length()), 1, Transfers.THREADS),
                    createPackage(
                            "publish",
                            Transfers::publish,
                            CONTEXT,
                            params.build(),
                            to.floats(someFloats),
                            to.ints(someInts),
                            to.ints(counted),
                            to.floats(receipt.array())));
        } while (floats.hasNext() || ints.hasNext());
    }

    private DeviceArray describe(Buffer result, Receipt receipt, Emitter.ParamsBuilder params, int count, int at) {
        params.with(count, result.elements()).with(at, receipt.offsetOf(result));
        return workspace.array(result);
    }

    private static Iterator<Buffer> ofType(List<Buffer> results, Buffer.Type type) {
        return results.stream().filter(it -> it.type() == type).iterator();
    }

    private static Grid grid(long elements) {
        return new Grid(Math.clamp(elements / ELEMENTS_A_BLOCK, 1, MAX_BLOCKS), 1, 1, Transfers.THREADS);
    }

    private static IntArray params(Emitter to, int index, Grid grid) {
        return to.params()
                .with(KernelParams.LAUNCHES_AT, Transfers.LAUNCHES)
                .with(Transfers.INDEX, index)
                .with(Transfers.STRIDE, (long) grid.x() * grid.threads())
                .build();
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
