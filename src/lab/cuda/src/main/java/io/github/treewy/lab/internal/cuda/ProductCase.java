package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.Activations;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import io.github.treewy.lab.internal.compare.MeasuredProduct;
import io.github.treewy.lab.internal.compare.MeasuredRound.Time;
import io.github.treewy.lab.internal.compare.Origin;
import io.github.treewy.lab.internal.cuda.Plan.Allocation;
import io.github.treewy.tornado.internal.lowering.DeviceArray;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A product that both sides are measured on: a random Q8_0 matrix times some rows, with their rounding to 16 bits. */
record ProductCase(int height, int columns, int rows) {
    /** The largest error against fp64 that the rounding of the activations explains. */
    static final double TOLERANCE = 1e-4;

    private static final WeightType TYPE = WeightType.Q8_0;

    /** The q, k and v projection and the down projection of Qwen3.5-0.8B. */
    static List<ProductCase> ofTheSmallestModel() {
        return Stream.of(new int[] {6144, 1024}, new int[] {1024, 3584})
                .flatMap(shape -> Stream.of(1, 8, 16).map(rows -> new ProductCase(shape[0], shape[1], rows)))
                .toList();
    }

    Limits limits() {
        return new Limits(1, rows, rows, rows, 0, 0, 0);
    }

    long weightBytes() {
        return TYPE.bytes((long) height * columns);
    }

    /** Products with copies of one matrix. Neighbours have other inputs, so that each rounds its own. */
    Program program(int copies) {
        SplittableRandom random = new SplittableRandom(1);
        byte[] bytes = new byte[Math.toIntExact(weightBytes())];
        random.nextBytes(bytes);
        ByteBuffer blocks = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
        for (int at = 0; at < bytes.length; at += TYPE.blockBytes()) {
            blocks.putShort(at, Float.floatToFloat16(random.nextFloat(1e-4f, 1e-3f)));
        }
        List<Op> ops = IntStream.range(0, copies)
                .<Op>mapToObj(copy -> {
                    MemorySegment data = Arena.ofAuto().allocate(bytes.length).copyFrom(MemorySegment.ofArray(bytes));
                    Buffer in = Buffer.floats("in" + copy % 2, rows, columns);
                    return new Op.MatMul(
                            new Weight(TYPE, height, columns, data),
                            in,
                            Buffer.floats("out", rows, height),
                            false,
                            false);
                })
                .toList();
        return new Program(limits(), List.of(new Step("products", ops, List.of())), List.of(), Activations.INT16);
    }

    Backends.Choice on(Toolchain chain, Origin origin, CudaDevice device) {
        return origin.equals(Origin.HAND)
                ? CudaExecutable.on(List.of(device), _ -> HandProducts.tuned(this))
                : chain.on(origin, device);
    }

    /** Runs the step once on seeded inputs, and returns the error of its last product, over the largest value. */
    double check(CudaExecutable executable, Program program) {
        Step step = program.steps().getFirst();
        float[] x = NodeInputs.gaussian(rows * columns, new SplittableRandom(2));
        step.ops().stream().map(op -> ((Op.MatMul) op).in()).distinct().forEach(in -> executable.write(in, 0, x));
        BatchMetadata metadata = new BatchMetadata(limits());
        metadata.addSequence(DraftTree.chain(rows), 0);
        executable.run(step, metadata);
        Op.MatMul last = (Op.MatMul) step.ops().getLast();
        float[] weights = new float[columns];
        double[] expected = new double[rows * height];
        for (int i = 0; i < height; i++) {
            WeightDecoder.decodeRow(last.weight(), i, weights);
            for (int at = 0; at < x.length; at++) {
                expected[at / columns * height + i] += (double) x[at] * weights[at % columns];
            }
        }
        float[] results = new float[expected.length];
        executable.read(last.out(), 0, results);
        return Exact.error(results, expected);
    }

    /** Runs the job in a harness that counts. */
    MeasuredProduct measure(Backends.Choice counting, Origin origin) {
        Program program = program(1);
        try (CudaExecutable executable = (CudaExecutable) counting.load(program)) {
            double error = check(executable, program);
            RunLog log = executable.lastRun();
            return new MeasuredProduct(
                    height,
                    columns,
                    rows,
                    origin,
                    error,
                    log.calls().stream().map(call -> call.kernel().name()).toList(),
                    weightBytes(),
                    log.loads(ProductCase::isWeights),
                    log.loads(_ -> true),
                    List.of());
        }
    }

    /** Microseconds a product under the GPU's clock, over enough copies of the matrix to leave the L2 cache. */
    List<Time> time(Backends.Choice launcher, Timer timer) {
        int copies = Math.clamp(timer.poolBytes() / weightBytes(), 2, 64);
        Program program = program(copies);
        try (CudaExecutable executable = (CudaExecutable) launcher.load(program)) {
            double error = check(executable, program);
            if (!(error <= TOLERANCE)) {
                throw new IllegalStateException(this + " is off by " + error + " on the device");
            }
            return Stream.of(false, true)
                    .map(graphs -> {
                        String answer = executable
                                .devices()
                                .ask(String.join(
                                        " ",
                                        Tools.words(
                                                "time", graphs ? 1 : 0, timer.runs(), timer.samples(), timer.runs())));
                        double[] micros = Arrays.stream(answer.split(" ", -1))
                                .mapToDouble(all -> Double.parseDouble(all) / copies)
                                .sorted()
                                .toArray();
                        return new Time("cuda", graphs, micros[micros.length / 2], micros[0]);
                    })
                    .toList();
        }
    }

    private static boolean isWeights(Allocation array) {
        return array instanceof HandProducts.Packed
                || (array instanceof JavaPlan.Array(DeviceArray own)
                        && own.role() == DeviceArray.Role.WEIGHTS
                        && own.type() == Buffer.Type.I64);
    }

    @Override
    public String toString() {
        return height + " x " + columns + " times " + rows + (rows == 1 ? " row" : " rows");
    }
}
