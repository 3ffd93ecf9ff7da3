package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.tornado.internal.lowering.DeviceArray.Role;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;

/** The arrays that all launches of a program share. */
final class Workspace {
    private final List<DeviceArray> shared = new ArrayList<>();
    private final Map<Buffer, DeviceArray> buffers = new HashMap<>();
    private final Map<String, DeviceArray> scratch = new HashMap<>();
    private final IdentityHashMap<float[], Integer> vectorOffsets = new IdentityHashMap<>();
    private final DeviceArray vectors = add("vectors", Buffer.Type.F32, Role.WEIGHTS);
    private final DeviceArray metadata = new DeviceArray("batch metadata", Buffer.Type.I32, Role.METADATA);
    private final Dialect dialect;
    private final Activations activations;
    private final WeightStore weights;
    private final BatchMetadata layout;

    Workspace(Program program, Dialect dialect, long weightArrayBytes) {
        this.dialect = dialect;
        activations = program.activations();
        weights =
                new WeightStore(() -> add("weights " + shared.size(), Buffer.Type.I64, Role.WEIGHTS), weightArrayBytes);
        layout = new BatchMetadata(program.limits());
        metadata.reserve(layout.words().length + 1L); // and the launch count
        program.buffers().forEach(this::array);
    }

    DeviceArray add(String name, Buffer.Type type, Role role) {
        shared.add(new DeviceArray(name, type, role));
        return shared.getLast();
    }

    List<DeviceArray> shared() {
        return List.copyOf(shared);
    }

    Dialect dialect() {
        return dialect;
    }

    Activations activations() {
        return activations;
    }

    WeightStore weights() {
        return weights;
    }

    DeviceArray metadata() {
        return metadata;
    }

    /** An empty batch metadata, for its offsets. */
    BatchMetadata layout() {
        return layout;
    }

    DeviceArray array(Buffer buffer) {
        return buffers.computeIfAbsent(
                buffer, it -> add(it.name(), it.type(), Role.BUFFER).reserve(it.elements()));
    }

    /** The scratch array of that name, grown to hold {@code elements}. */
    DeviceArray scratch(String name, Buffer.Type type, long elements) {
        return scratch.computeIfAbsent(name, it -> add(it, type, Role.SCRATCH)).reserve(elements);
    }

    /** One array with the norm weights and the other small vectors of every layer. */
    DeviceArray vectors() {
        return vectors;
    }

    /** Where a vector lies in {@link #vectors()}. */
    int offsetOf(float[] vector) {
        return vectorOffsets.computeIfAbsent(
                vector, it -> vectors.append(it.length, memory -> memory.copyFrom(MemorySegment.ofArray(it))));
    }
}
