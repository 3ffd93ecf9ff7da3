package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.tornado.internal.lowering.DeviceArray;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Brings the shared arrays to the device a part at a time, so that the host never holds all the weights twice. */
final class Uploads {
    private static final long PART_BYTES = 1L << 27;

    /** Each part is a task graph that names all earlier arrays. */
    private static final int MAX_PARTS = 32;

    private static final byte MARK = 0x6b;

    private final HostArrays host;
    private final GraphSet graphs;
    private final Map<GraphSet.Chain, List<DeviceArray>> parts = new LinkedHashMap<>();

    Uploads(List<DeviceArray> arrays, HostArrays host, GraphSet graphs) {
        this.host = host;
        this.graphs = graphs;
        long most = Math.max(
                PART_BYTES, arrays.stream().mapToLong(Uploads::residentBytes).sum() / MAX_PARTS);
        List<DeviceArray> part = new ArrayList<>();
        long bytes = 0;
        for (DeviceArray array : arrays) {
            if (bytes > 0 && bytes + residentBytes(array) > most) {
                parts.put(graphs.addUpload(part, false), part);
                part = new ArrayList<>();
                bytes = 0;
            }
            part.add(array);
            bytes += residentBytes(array);
        }
        parts.put(graphs.addUpload(part, true), part);
    }

    /** The others hold zeros, in pages that are never written. */
    private static long residentBytes(DeviceArray array) {
        return array.role() == DeviceArray.Role.WEIGHTS ? array.bytes() : 0;
    }

    /** With {@code dropWeights}, each copy of weights is freed once it is on the device. */
    void run(Program source, boolean dropWeights) {
        parts.forEach((chain, arrays) -> {
            for (DeviceArray array : arrays) {
                array.fill(host.get(array));
                guard(array).fill(MARK);
            }
            unloadFiles(source);
            graphs.run(chain);
            for (DeviceArray array : arrays) {
                graphs.download(array, HostArrays.guard(array), 1);
                if (guard(array).get(ValueLayout.JAVA_BYTE, 0) != MARK) {
                    throw new IllegalStateException("a copy of '" + array + "' to the device did not arrive");
                }
                if (dropWeights && array.role() == DeviceArray.Role.WEIGHTS) {
                    host.drop(array);
                }
            }
        });
    }

    private MemorySegment guard(DeviceArray array) {
        long size = host.get(array).getElementSize();
        return host.memory(array).asSlice(HostArrays.guard(array) * size, size);
    }

    /** The pages of a mapped file count as resident until they are let go. They stay in the system's cache. */
    private static void unloadFiles(Program source) {
        for (Step step : source.steps()) {
            Stream<Weight> tables = step.ops().stream()
                    .flatMap(op -> op instanceof Op.Embed embed ? Stream.of(embed.table()) : Stream.empty());
            Stream.concat(tables, step.matrices().stream())
                    .map(Weight::data)
                    .filter(MemorySegment::isMapped)
                    .forEach(MemorySegment::unload);
        }
    }
}
