package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.Activations;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.tornado.internal.lowering.Dialect;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import io.github.treewy.tornado.internal.lowering.TransferLaunches;
import java.lang.foreign.Arena;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** A launch of every kernel of the product at the paper's shapes, for every type of state and the usual weights. */
final class KernelCatalogue {
    private static final int ROWS = 40;
    private static final int HIDDEN = 2048;
    private static final int EXPERT = 512;
    private static final int EXPERTS = 256;
    private static final int VOCABULARY = 248_320;
    private static final Limits LIMITS = new Limits(1, ROWS, ROWS, ROWS, 4, 3, 512).sampling(8);

    private static final Buffer IDS = new Buffer("ids", Buffer.Type.I32, ROWS, 8);
    private static final Buffer SCORES = rows("scores", 8 + Op.Sample.columns(LIMITS));
    private static final List<WeightType> USUAL =
            List.of(WeightType.BF16, WeightType.Q8_0, WeightType.Q4_K, WeightType.Q6_K);

    private KernelCatalogue() {}

    /** One for each variant, in every bucket. */
    static List<Launch> launches() {
        List<Op> ops = new ArrayList<>(rowOperations());

        Arrays.stream(StateType.values()).forEach(type -> ops.addAll(poolOperations(type)));
        Map<String, Launch> variants = new TreeMap<>();
        Program model = new Program(LIMITS, List.of(new Step("all", ops, List.of(IDS, SCORES))), pools(ops));
        List<Program> programs = new ArrayList<>(List.of(model));
        RoundCase.ofThePaper().forEach(job -> programs.add(job.setup(1).program()));
        for (Program program : programs) {
            for (boolean staged : new boolean[] {false, true}) {
                LoweredProgram lowered = new LoweredProgram(program, Dialect.CUDA, staged);
                lowered.buckets().stream()
                        .flatMap(bucket -> lowered.launches(program.steps().getFirst(), bucket).stream())
                        .forEach(launch -> variants.putIfAbsent(launch.variant(), launch));
            }
        }
        products(USUAL, Activations.INT16).forEach(launch -> variants.putIfAbsent(launch.variant(), launch));
        TransferLaunches transfers = new TransferLaunches(model, new LoweredProgram(model, Dialect.CUDA, false));
        Stream.of(
                        transfers.writes(),
                        transfers.copies(),
                        transfers.publishing(model.steps().getFirst()),
                        List.of(transfers.idle()))
                .flatMap(List::stream)
                .forEach(launch -> variants.putIfAbsent(launch.variant(), launch));
        return List.copyOf(variants.values());
    }

    /** The launches that read weights of these types, in every bucket. */
    static Stream<Launch> products(List<WeightType> types, Activations activations) {
        List<Op> ops =
                types.stream().flatMap(type -> weightOperations(type).stream()).toList();
        Program program = new Program(LIMITS, List.of(new Step("products", ops, List.of())), List.of(), activations);
        return new LoweredProgram(program, Dialect.CUDA, false).launches();
    }

    private static List<Buffer> pools(List<Op> ops) {
        return ops.stream()
                .flatMap(op -> op instanceof Op.TreeAttention attention
                        ? Stream.of(attention.cache().pool())
                        : Stream.empty())
                .distinct()
                .toList();
    }

    private static List<Op> rowOperations() {
        DeltaShape delta = new DeltaShape(16, 32, 128, 128);
        int heads = delta.valueHeads();
        Buffer x = rows("x", HIDDEN);
        Buffer y = rows("y", HIDDEN);
        Buffer v = rows("v", delta.valueWidth());
        Region windows = new Region(rows("windows", delta.channels()), 0);
        return List.of(
                new Op.Gather(x, y, false),
                new Op.Gather(x, y, true),
                new Op.RmsNorm(x, new float[HIDDEN], 1e-6f, y, 0),
                new Op.GatedNorm(
                        v,
                        rows("z", delta.valueWidth()),
                        new float[delta.dv()],
                        1e-6f,
                        rows("normed", delta.valueWidth())),
                new Op.Concat(x, rows("wider", 2 * HIDDEN), HIDDEN),
                new Op.SwiGlu(x, y),
                new Op.GatedAdd(x, rows("gate", 1), y),
                new Op.TreeConvolution(
                        delta,
                        rows("mixed", delta.channels()),
                        new float[4 * delta.channels()],
                        windows,
                        rows("q", delta.keyWidth()),
                        rows("k", delta.keyWidth()),
                        v),
                new Op.DeltaGates(rows("a", heads), rows("b", heads), new float[heads], new float[heads]),
                new Op.TopK(rows("logits", VOCABULARY), IDS, SCORES),
                new Op.Sample(rows("logits", VOCABULARY), IDS, SCORES, IDS.columns()));
    }

    private static List<Op> weightOperations(WeightType type) {
        Buffer x = rows("x", HIDDEN);
        Buffer y = rows("y", HIDDEN);
        Weight square = weight(type, HIDDEN, HIDDEN);
        List<Weight> ups = Collections.nCopies(EXPERTS, weight(type, EXPERT, HIDDEN));
        List<Weight> downs = Collections.nCopies(EXPERTS, weight(type, HIDDEN, EXPERT));
        return List.of(
                new Op.Embed(square, x),
                new Op.MatMul(square, x, y, false, false),
                new Op.Experts(x, rows("router", EXPERTS), ups, ups, downs, 8, true, y));
    }

    private static List<Op> poolOperations(StateType type) {
        List<Op> ops = new ArrayList<>();
        for (CommitStrategy commit : CommitStrategy.values()) {
            Speculation speculation = new Speculation(commit, ROWS, 4);
            DeltaShape delta = new DeltaShape(16, 32, 128, 128);
            ops.addAll(DeltaSetup.asInModel(delta, Rule.GATED_DELTA, type, speculation, 1, 1)
                    .program()
                    .steps()
                    .getFirst()
                    .ops());
        }
        // Heads of any other size take other kernels.
        Speculation reconstruct = new Speculation(CommitStrategy.RECONSTRUCT, ROWS, 4);
        ops.addAll(DeltaSetup.asInModel(new DeltaShape(16, 32, 128, 64), Rule.GATED_DELTA, type, reconstruct, 1, 1)
                .program()
                .steps()
                .getFirst()
                .ops());
        for (int heads : new int[] {16, 32}) {
            AttentionShape shape = new AttentionShape(heads, 2, 256, 64, 1e7);
            Region cache = new Region(new Buffer("kv", Buffer.Type.of(type), LIMITS.pages(), shape.pageElements()), 0);
            float[] norm = new float[shape.headDim()];
            ops.add(new Op.TreeAttention(
                    shape,
                    rows("query", 2 * shape.queryWidth()),
                    rows("key", shape.kvWidth()),
                    rows("value", shape.kvWidth()),
                    norm,
                    norm,
                    1e-6f,
                    cache,
                    rows("attended", shape.queryWidth())));
        }
        return ops;
    }

    private static Buffer rows(String name, int width) {
        return Buffer.floats(name, ROWS, width);
    }

    private static Weight weight(WeightType type, int rows, int columns) {
        return new Weight(type, rows, columns, Arena.ofAuto().allocate(type.bytes((long) rows * columns)));
    }
}
