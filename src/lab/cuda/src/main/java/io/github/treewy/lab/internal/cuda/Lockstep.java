package io.github.treewy.lab.internal.cuda;

import io.github.treewy.lab.internal.cuda.Plan.Allocation;
import io.github.treewy.lab.internal.cuda.Plan.Call;
import io.github.treewy.tornado.internal.lowering.Grid;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * Devices that get every write and launch, and work side by side. The first answers reads and reports. An array is
 * allocated and a kernel loaded at its first use. Offsets count bytes.
 */
final class Lockstep implements AutoCloseable {
    private final List<CudaDevice> devices;
    private final List<ChildProcess> processes = new ArrayList<>();
    private final Map<Allocation, Integer> arrays = new HashMap<>();
    private final Map<CudaKernel, Integer> kernels = new HashMap<>();

    Lockstep(List<CudaDevice> devices) {
        this.devices = devices;
        try {
            devices.forEach(device -> processes.add(device.start()));
        } catch (RuntimeException e) {
            close();
            throw e;
        }
    }

    /** Bytes for {@link #write}, in a device's order. */
    static ByteBuffer bytes(int count) {
        return ByteBuffer.allocate(count).order(ByteOrder.LITTLE_ENDIAN);
    }

    RunLog run(List<Call> calls) {
        calls.forEach(call -> devices.forEach(device -> device.prepare(call.kernel())));
        return new RunLog(
                calls, toAll(command("run", calls.stream().map(this::describe).toList())));
    }

    void write(Allocation array, long offset, byte[] bytes) {
        toAll(command("write", id(array), offset, bytes.length), bytes);
    }

    void write(Allocation array, int[] words) {
        ByteBuffer bytes = bytes(words.length * Integer.BYTES);
        bytes.asIntBuffer().put(words);
        write(array, 0, bytes);
    }

    /** Writes all of a buffer, wherever its position is. */
    void write(Allocation array, long offset, ByteBuffer bytes) {
        write(array, offset, MemorySegment.ofBuffer(bytes.clear()).toArray(ValueLayout.JAVA_BYTE));
    }

    ByteBuffer read(Allocation array, long offset, int count) {
        ask(command("read", id(array), offset, count));
        return ByteBuffer.wrap(processes.getFirst().bytes(count)).order(ByteOrder.LITTLE_ENDIAN);
    }

    void copy(Allocation array, long from, long to, long count) {
        toAll(command("copy", id(array), from, to, count));
    }

    /** Sends a command to the first device alone. */
    String ask(String command) {
        return processes.getFirst().ask(command);
    }

    long allocatedBytes() {
        return arrays.keySet().stream()
                .mapToLong(array -> array.header() + array.bytes())
                .sum();
    }

    /** The array's number on the devices. */
    int id(Allocation array) {
        if (!arrays.containsKey(array)) {
            toAll(command(
                    "allocate", array.header(), array.bytes(), array.type().bytes()));
            arrays.put(array, arrays.size());
            write(array, 0, array.contents());
        }
        return Objects.requireNonNull(arrays.get(array));
    }

    @Override
    public void close() {
        processes.forEach(ChildProcess::close);
    }

    private int id(CudaKernel kernel) {
        return kernels.computeIfAbsent(kernel, _ -> {
            for (int i = 0; i < processes.size(); i++) {
                processes
                        .get(i)
                        .ask(command("load", kernel.symbol(), devices.get(i).module(kernel)));
            }
            return kernels.size();
        });
    }

    private String describe(Call call) {
        Grid grid = call.grid();
        List<String> arguments = call.arguments().stream()
                .map(argument -> argument instanceof Allocation array ? "b " + id(array) : "v " + argument)
                .toList();
        return command(
                id(call.kernel()), grid.x(), grid.y(), grid.z(), grid.threads(), 1, 1, arguments.size(), arguments);
    }

    private String toAll(String command, byte... bytes) {
        processes.forEach(process -> process.send(command, bytes));
        return processes.stream().map(ChildProcess::answer).toList().getFirst();
    }

    private static String command(Object... words) {
        return String.join(" ", Tools.words(words));
    }
}
