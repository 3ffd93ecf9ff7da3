package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.Rule;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.spi.RuleTerms;
import io.github.treewy.tornado.internal.lowering.Grid;
import java.util.List;

/**
 * A template in {@code tornado-tasks/cuda}, and the shape to instantiate it for.
 *
 * @param template its function, which is also its file
 * @param regions the states, then the log if it takes one
 */
record HandKernel(
        String template, DeltaShape shape, Rule rule, Op.DeltaRows rows, List<Region> regions, BatchMetadata layout) {
    private static final int WARP_COLUMNS = 8;

    /** Four warps make a 128-byte line of a state. A large tree's pseudo-values leave room for one warp's columns. */
    int warps() {
        return layout.limits().nodes() > 128 || shape.dv() <= WARP_COLUMNS ? 1 : 4;
    }

    Grid grid() {
        int slices = Math.ceilDiv(shape.dv(), WARP_COLUMNS * warps());
        return new Grid(slices, shape.valueHeads(), layout.limits().sequences(), 32 * warps());
    }

    CudaKernel instantiate() {
        boolean logs = regions.size() > 1;
        String entry = """

                struct Shape {
                  using State = %s;
                %s};

                extern "C" __global__ void __launch_bounds__(32 * Shape::WARPS) hand_%s(
                    const int* __restrict__ metadata, const float* __restrict__ q, const float* __restrict__ k,
                    const float* __restrict__ v, const float* __restrict__ g, const float* __restrict__ beta,
                    float* __restrict__ o, float* __restrict__ u,
                    Shape::State* __restrict__ states, long long state_offset, long long state_width%s) {
                  %s<Shape>(metadata, {q, k, v, g, beta, o, u}, {states + state_offset, state_width}%s);
                }
                """.formatted(
                        regions.getFirst().pool().type() == Buffer.Type.BF16 ? "unsigned short" : "float",
                        sizes() + metadataLayout(),
                        template,
                        logs ? ",\n    float* __restrict__ log, long long log_offset, long long log_width" : "",
                        template,
                        logs ? ", {log + log_offset, log_width}" : "");
        String name = "hand_" + template + "_" + shape.valueHeads() + "_"
                + layout.limits().nodes();
        return new CudaKernel(name, "hand_" + template, Scratch.standalone(template + ".cu") + entry, grid().threads());
    }

    private String sizes() {
        boolean aligned = shape.dk() % 4 == 0
                && shape.dv() % 4 == 0
                && regions.stream()
                        .allMatch(it -> it.offset() % 4 == 0 && it.pool().width() % 4 == 0);
        return constant("HK", shape.keyHeads())
                + constant("HV", shape.valueHeads())
                + constant("DK", shape.dk())
                + constant("DV", shape.dv())
                + constant("NODES", layout.limits().nodes())
                + constant("WARPS", warps())
                + constant("TILED", shape.tiled())
                + constant("ALIGNED", aligned)
                + constant("DELTA", RuleTerms.hasDeltaCorrection(rule))
                + constant("WRITES_U", rows.u() != null);
    }

    private String metadataLayout() {
        return constant("SEQUENCES", BatchMetadata.SEQUENCES)
                + constant("SEQUENCES_AT", BatchMetadata.SEQUENCES_AT)
                + constant("SEQUENCE_WORDS", BatchMetadata.SEQUENCE_WORDS)
                + constant("FIRST_ROW", BatchMetadata.FIRST_ROW)
                + constant("ROW_COUNT", BatchMetadata.ROW_COUNT)
                + constant("STATE", BatchMetadata.STATE)
                + constant("FLAGS", BatchMetadata.FLAGS)
                + constant("PENDING_AT", BatchMetadata.PENDING_AT)
                + constant("PENDING_COUNT", BatchMetadata.PENDING_COUNT)
                + constant("ZERO_STATE", BatchMetadata.ZERO_STATE)
                + constant("WRITE_STATE", BatchMetadata.WRITE_STATE)
                + constant("PREFILL", BatchMetadata.PREFILL)
                + constant("ROWS_AT", layout.rowsAt())
                + constant("ROW_WORDS", layout.rowWords())
                + constant("PARENT", BatchMetadata.PARENT)
                + constant("STORE", BatchMetadata.STORE)
                + constant("NONE", BatchMetadata.NONE);
    }

    private static String constant(String name, Object value) {
        return "  static constexpr " + (value instanceof Boolean ? "bool " : "int ") + name + " = " + value + ";\n";
    }
}
