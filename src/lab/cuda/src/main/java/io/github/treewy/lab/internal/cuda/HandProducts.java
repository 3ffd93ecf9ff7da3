package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.tornado.internal.lowering.Grid;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.List;

/**
 * The products of a {@link ProductCase} as launches of {@code mat_mul.cu}.
 *
 * @param warps of a block
 * @param split the warps that share a tile
 * @param ahead the slabs that a warp loads before it needs them
 */
record HandProducts(ProductCase job, int warps, int split, int ahead) implements Plan {
    /** The best that was found in a simulator. */
    static HandProducts tuned(ProductCase job) {
        return new HandProducts(job, 8, job.height() > job.columns() ? 1 : 8, 1);
    }

    /** The codes or the scales of a Q8_0 matrix, in the kernel's order. */
    record Packed(Weight weight, boolean scales) implements Allocation {
        private static final int BLOCK_BYTES = 34;

        @Override
        public Buffer.Type type() {
            return Buffer.Type.I32;
        }

        @Override
        public long header() {
            return 0;
        }

        @Override
        public long bytes() {
            return weight.data().byteSize() / BLOCK_BYTES * (scales ? 2 : 32);
        }

        @Override
        public byte[] contents() {
            byte[] packed = new byte[Math.toIntExact(bytes())];
            int runs = weight.columns() / 32;
            for (int row = 0; row < weight.rows(); row++) {
                for (int run = 0; run < runs; run++) {
                    long block = ((long) row * runs + run) * BLOCK_BYTES;
                    int slab = run / 8 * (weight.rows() / 8) + row / 8;
                    int lane = run % 8 * 4 + row % 8 / 2;
                    if (scales) {
                        copy(block, packed, ((slab * 32 + lane) * 2 + row % 2) * 2, 2);
                    }
                    for (int half = 0; half < 2 && !scales; half++) {
                        copy(block + 2 + 16L * half, packed, ((slab * 4 + row % 2 * 2 + half) * 32 + lane) * 16, 16);
                    }
                }
            }
            return packed;
        }

        private void copy(long from, byte[] into, int at, int count) {
            MemorySegment.copy(weight.data(), ValueLayout.JAVA_BYTE, from, into, at, count);
        }
    }

    @Override
    public Allocation array(Buffer buffer) {
        return new HandPlan.Array(buffer);
    }

    /** The kernels do not read it: they are compiled for their rows. */
    @Override
    public Allocation metadata() {
        return array(new Buffer("batch metadata", Buffer.Type.I32, 1, new BatchMetadata(job.limits()).words().length));
    }

    @Override
    public List<Call> calls(Step step, BatchMetadata metadata) {
        Allocation words = array(new Buffer("words", Buffer.Type.I32, job.rows(), job.columns() / 2));
        Allocation scales = array(Buffer.floats("scales", job.rows(), job.columns() / 32));
        List<Call> calls = new ArrayList<>();
        for (Op op : step.ops()) {
            Op.MatMul product = (Op.MatMul) op;
            if (job.rows() > 1) {
                calls.add(new Call(
                        rounding(),
                        new Grid(job.columns() / 256, job.rows(), 1, 32),
                        List.of(array(product.in()), words, scales)));
            }
            calls.add(new Call(
                    product(),
                    new Grid(job.height() / 8 * split / warps, 1, 1, 32 * warps),
                    List.of(
                            new Packed(product.weight(), false),
                            new Packed(product.weight(), true),
                            array(product.in()),
                            words,
                            scales,
                            array(product.out()))));
        }
        return calls;
    }

    List<CudaKernel> kernels() {
        return job.rows() == 1 ? List.of(product()) : List.of(rounding(), product());
    }

    private CudaKernel rounding() {
        return kernel("round_rows", 32, "const float4* in", "uint4* words", "float* scales");
    }

    private CudaKernel product() {
        return kernel(
                "mat_mul",
                32 * warps,
                "const uint4* codes",
                "const Scales* scales",
                "const float4* in",
                "const uint4* words",
                "const float* word_scales",
                "float* out");
    }

    private CudaKernel kernel(String template, int threads, String... parameters) {
        String declared = String.join(", ", parameters);
        String entry = """
                struct Shape {
                  static constexpr int HEIGHT = %d, COLUMNS = %d, ROWS = %d, WARPS = %d, SPLIT = %d, AHEAD = %d;
                };
                extern "C" __global__ void __launch_bounds__(%d) hand_%s(%s) {
                  %s<Shape>(%s);
                }
                """.formatted(
                        job.height(),
                        job.columns(),
                        job.rows(),
                        warps,
                        split,
                        ahead,
                        threads,
                        template,
                        declared.replace("*", "* __restrict__"),
                        template,
                        declared.replaceAll("(const )?\\w+\\* ", ""));
        String name = "hand_" + template + "_" + job.height() + "_" + job.columns() + "_" + job.rows();
        return new CudaKernel(name, "hand_" + template, Scratch.standalone("mat_mul.cu") + entry, threads);
    }
}
