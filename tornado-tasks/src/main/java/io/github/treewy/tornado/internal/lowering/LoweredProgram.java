package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.Stage;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A program as plain data: arrays, and the launches of each step in each bucket. Making one needs no device. */
public final class LoweredProgram {
    private record Key(String step, Bucket bucket) {}

    private final Workspace workspace;
    private final List<DeviceArray> borrowed;
    private final List<Bucket> buckets;
    private final Map<Key, List<Launch>> launches = new HashMap<>();

    /** Lowers every step; with {@code staged}, the delta rule becomes its four named stages. */
    public LoweredProgram(Program program, Dialect dialect, boolean staged) {
        this(program, dialect, staged, WeightStore.ARRAY_BYTES);
    }

    /** The same with weights split into arrays of at most {@code weightArrayBytes}. */
    public LoweredProgram(Program program, Dialect dialect, boolean staged, long weightArrayBytes) {
        this(program, dialect, staged, null, null, weightArrayBytes);
    }

    /** Lowers with a user's kernel in place of one stage. */
    public static LoweredProgram with(Program program, Dialect dialect, StageVariant variant) {
        return new LoweredProgram(
                program, dialect, variant.stage() != Stage.FUSED, variant, null, WeightStore.ARRAY_BYTES);
    }

    /** Lowers a program to read those matrices that {@code owner} has from the owner's arrays. */
    public static LoweredProgram beside(LoweredProgram owner, Program program, boolean staged) {
        return new LoweredProgram(program, owner.workspace.dialect(), staged, null, owner, WeightStore.ARRAY_BYTES);
    }

    private LoweredProgram(
            Program program,
            Dialect dialect,
            boolean staged,
            @Nullable StageVariant variant,
            @Nullable LoweredProgram owner,
            long weightArrayBytes) {
        workspace = new Workspace(program, dialect, weightArrayBytes);
        borrowed = owner == null ? List.of() : workspace.weights().borrowFrom(owner.workspace.weights());
        buckets = Bucket.all(program.limits());
        for (Bucket bucket : buckets) {
            for (Step step : program.steps()) {
                Emitter emitter = new Emitter(workspace);
                OpLowering.lower(program, step, emitter, bucket, staged, variant);
                launches.put(new Key(step.name(), bucket), emitter.launches());
            }
        }
    }

    /** The arrays that launches share: all but the batch metadata and the kernels' parameters. */
    public List<DeviceArray> arrays() {
        return workspace.shared();
    }

    /** The arrays of its weight matrices. */
    public List<DeviceArray> matrices() {
        return workspace.weights().arrays();
    }

    /** Arrays of another program that its launches read. They are not among {@link #arrays()}. */
    public List<DeviceArray> borrowed() {
        return borrowed;
    }

    public DeviceArray array(Buffer buffer) {
        return workspace.array(buffer);
    }

    /** The array that takes {@link BatchMetadata#words()}. */
    public DeviceArray metadata() {
        return workspace.metadata();
    }

    public List<Bucket> buckets() {
        return buckets;
    }

    /** The smallest bucket that holds a batch. */
    public Bucket bucket(BatchMetadata metadata) {
        return buckets.stream().filter(it -> it.holds(metadata)).findFirst().orElseThrow();
    }

    /** The launches of all steps and buckets. */
    public Stream<Launch> launches() {
        return launches.values().stream().flatMap(List::stream);
    }

    Workspace workspace() {
        return workspace;
    }

    public List<Launch> launches(Step step, Bucket bucket) {
        return Objects.requireNonNull(launches.get(new Key(step.name(), bucket)), step.name());
    }
}
