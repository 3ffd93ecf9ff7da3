package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.tornado.internal.kernels.KernelParams;
import io.github.treewy.tornado.internal.lowering.DeviceArray.Role;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.common.TaskPackage;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.LongArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * Collects launches. A launch is written as a TornadoVM task on one-element stand-ins for the arrays, so that the Java
 * compiler checks it against the kernel's signature.
 */
final class Emitter {
    static final KernelContext CONTEXT = new KernelContext();

    private final Workspace workspace;
    private final IdentityHashMap<Object, DeviceArray> standIns = new IdentityHashMap<>();
    private final List<Launch> launches = new ArrayList<>();

    Emitter(Workspace workspace) {
        this.workspace = workspace;
    }

    Workspace workspace() {
        return workspace;
    }

    List<Launch> launches() {
        return List.copyOf(launches);
    }

    void launch(Grid grid, TaskPackage task) {
        Object[] parameters = task.getTaskParameters();
        launch(grid, task.getId(), parameters[0], Arrays.asList(parameters).subList(1, parameters.length));
    }

    /** A kernel that is known only at run time. */
    void launch(Grid grid, String name, Object kernel, List<Object> arguments) {
        List<Object> bound = arguments.stream()
                .map(it -> standIns.containsKey(it) ? standIns.get(it) : it)
                .toList();
        launches.add(new Launch(name, kernel, bound, grid));
    }

    /** The array if it is F32. A kernel that takes either storage gets an unused array for the other. */
    FloatArray floats(DeviceArray array) {
        return standIn(new FloatArray(1), array, Buffer.Type.F32);
    }

    FloatArray floats(Buffer buffer) {
        return floats(workspace.array(buffer));
    }

    /** The array if it holds 16-bit words. */
    ShortArray halves(DeviceArray array) {
        return standIn(new ShortArray(1), array, Buffer.Type.BF16);
    }

    ShortArray halves(Buffer buffer) {
        return halves(workspace.array(buffer));
    }

    IntArray ints(DeviceArray array) {
        return standIn(new IntArray(1), array, Buffer.Type.I32);
    }

    LongArray words(DeviceArray array) {
        return standIn(new LongArray(1), array, Buffer.Type.I64);
    }

    /** The array that a stand-in is for. */
    DeviceArray array(Object standIn) {
        return Objects.requireNonNull(standIns.get(standIn));
    }

    FloatArray scratch(String name, long elements) {
        return floats(workspace.scratch(name, Buffer.Type.F32, elements));
    }

    IntArray intScratch(String name, long elements) {
        return ints(workspace.scratch(name, Buffer.Type.I32, elements));
    }

    IntArray metadata() {
        return ints(workspace.metadata());
    }

    FloatArray vectors() {
        return floats(workspace.vectors());
    }

    /** The compiled-in flag that lets a kernel use CUDA's intrinsics, such as those of warps. */
    int cuda() {
        return workspace.dialect() == Dialect.CUDA ? 1 : 0;
    }

    /** The compiled-in flag that tells a kernel that a pool is BF16. */
    static int narrow(Buffer pool) {
        return pool.type() == Buffer.Type.BF16 ? 1 : 0;
    }

    /** Starts a launch's parameters, with the layout of the batch metadata filled in. */
    ParamsBuilder params() {
        return new ParamsBuilder()
                .with(KernelParams.LAUNCHES_AT, workspace.layout().words().length)
                .with(KernelParams.ROWS_AT, workspace.layout().rowsAt())
                .with(KernelParams.ROW_WORDS, workspace.layout().rowWords());
    }

    private <T> T standIn(T standIn, DeviceArray array, Buffer.Type type) {
        standIns.put(standIn, array.type() == type ? array : workspace.scratch("unused " + type, type, 1));
        return standIn;
    }

    /** The integers that a kernel reads at run time. */
    final class ParamsBuilder {
        private int[] words = new int[KernelParams.WORDS];

        ParamsBuilder with(int field, long value) {
            words = field < words.length ? words : Arrays.copyOf(words, field + 1);
            words[field] = Math.toIntExact(value);
            return this;
        }

        ParamsBuilder with(int field, boolean value) {
            return with(field, value ? 1 : 0);
        }

        /** Points a field at a vector in {@link #vectors()}. */
        ParamsBuilder with(int field, float[] vector) {
            return with(field, workspace.offsetOf(vector));
        }

        IntArray build() {
            int[] values = words.clone();
            DeviceArray params = new DeviceArray("params", Buffer.Type.I32, Role.PARAMS);
            params.append(values.length, memory -> memory.copyFrom(MemorySegment.ofArray(values)));
            return ints(params);
        }
    }
}
