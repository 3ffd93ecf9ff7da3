package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A rank's program. A task graph cannot wait for another process, so each step is cut at its all-reduces. */
public final class SegmentedExecutable implements Executable {
    /** Operations that run on the device, and the all-reduce that follows them unless they end the step. */
    private record Segment(Step step, Op.@Nullable AllReduce then) {}

    private final Map<String, List<Segment>> steps = new HashMap<>();
    private final DeviceReducer reducer = new HostStaging();
    private final TornadoExecutable device;

    private SegmentedExecutable(Program program, Function<Program, TornadoExecutable> loader) {
        List<Step> all = new ArrayList<>();
        for (Step step : program.steps()) {
            List<Segment> segments = cut(step);
            steps.put(step.name(), segments);
            segments.forEach(segment -> all.add(segment.step));
        }
        device = loader.apply(new Program(program.limits(), all, program.pools(), program.activations()));
    }

    /** A program with no all-reduce is loaded as it is. */
    public static Executable load(Program program, Function<Program, TornadoExecutable> loader) {
        boolean reduces =
                program.steps().stream().flatMap(step -> step.ops().stream()).anyMatch(Op.AllReduce.class::isInstance);
        return reduces ? new SegmentedExecutable(program, loader) : loader.apply(program);
    }

    /** What holds the memory of an executable from {@link #load}. */
    public static TornadoExecutable deviceOf(Executable loaded) {
        return loaded instanceof SegmentedExecutable segmented ? segmented.device : (TornadoExecutable) loaded;
    }

    private static List<Segment> cut(Step step) {
        List<Segment> segments = new ArrayList<>();
        List<Op> ops = new ArrayList<>();
        for (Op op : step.ops()) {
            if (op instanceof Op.AllReduce sum) {
                segments.add(new Segment(new Step(step.name() + " " + segments.size(), ops, List.of()), sum));
                ops.clear();
            } else {
                ops.add(op);
            }
        }
        segments.add(new Segment(new Step(step.name(), ops, step.results()), null));
        return segments;
    }

    @Override
    public void run(Step step, BatchMetadata metadata) {
        for (Segment segment : Objects.requireNonNull(steps.get(step.name()), step.name())) {
            device.run(segment.step, metadata);
            if (segment.then != null && metadata.rows() > 0) {
                reducer.allReduce(device, segment.then, metadata.rows());
            }
        }
    }

    @Override
    public void write(Buffer buffer, long offset, float[] values) {
        device.write(buffer, offset, values);
    }

    @Override
    public void read(Buffer buffer, long offset, float[] into) {
        device.read(buffer, offset, into);
    }

    @Override
    public void read(Buffer buffer, long offset, int[] into) {
        device.read(buffer, offset, into);
    }

    @Override
    public void copy(Buffer pool, long from, long to, long count) {
        device.copy(pool, from, to, count);
    }

    @Override
    public long allocatedBytes(Buffer buffer) {
        return device.allocatedBytes(buffer);
    }

    @Override
    public long allocatedBytes() {
        return device.allocatedBytes();
    }

    @Override
    public void close() {
        device.close();
    }
}
