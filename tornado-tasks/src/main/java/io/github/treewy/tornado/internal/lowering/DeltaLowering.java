package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static io.github.treewy.tornado.internal.lowering.Emitter.narrow;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.spi.RuleTerms;
import io.github.treewy.tornado.Stage;
import io.github.treewy.tornado.internal.kernels.AncestorMask;
import io.github.treewy.tornado.internal.kernels.DeltaThread;
import io.github.treewy.tornado.internal.kernels.FusedDelta;
import io.github.treewy.tornado.internal.kernels.PseudoValues;
import io.github.treewy.tornado.internal.kernels.Reconstruction;
import io.github.treewy.tornado.internal.kernels.SnapshotDelta;
import io.github.treewy.tornado.internal.kernels.TileThread;
import io.github.treewy.tornado.internal.kernels.TiledDelta;
import io.github.treewy.tornado.internal.kernels.TriangularSolve;
import java.util.List;
import org.jspecify.annotations.Nullable;
import uk.ac.manchester.tornado.api.common.TaskPackage;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launches of the delta rule: fused, in stages, or with snapshots. */
final class DeltaLowering {
    private static final int MAX_DK = 2048;

    /** How a block covers its columns of a state; see {@link DeltaThread}. */
    private record Tiling(int depth, int slices, int columns, int tile) {
        private static final int MIN_SLICES = 8;
        private static final int MAX_THREADS = 256;
        private static final int WARP = 32;
        /** Floats of local memory for a tile of keys. */
        private static final int KEY_FLOATS = 1024;

        static Tiling of(int dk) {
            int depth = dk <= 4 * MIN_SLICES ? 4 : dk <= 16 * MIN_SLICES ? 16 : 32;
            int slices = Math.max(MIN_SLICES, Sizes.powerOfTwo(Math.ceilDiv(dk, depth)));
            int tile = Math.clamp(KEY_FLOATS / (slices * depth), 1, MIN_SLICES);
            return new Tiling(depth, slices, Math.min(WARP, MAX_THREADS / slices), tile);
        }
    }

    /** What the stages of one operation hand each other, and the kernel that replaces one of them. */
    private record Stages(
            Region log,
            FloatArray u,
            FloatArray mask,
            @Nullable StageVariant variant) {}

    private final Emitter to;
    private final Bucket bucket;
    private final DeltaShape shape;
    private final Op.DeltaRows rows;
    private final Buffer states;
    private final Tiling tiling;
    private final Grid grid;
    private final Emitter.ParamsBuilder params;

    DeltaLowering(Emitter to, Bucket bucket, DeltaShape shape, Rule rule, Op.DeltaRows rows, Region states) {
        Sizes.require(shape.dk(), MAX_DK, "dimensions in a key head");
        Sizes.require(bucket.limits().nodes(), DraftTree.MAX_NODES, "rows of one sequence in a step");
        this.to = to;
        this.bucket = bucket;
        this.shape = shape;
        this.rows = rows;
        this.states = states.pool();
        tiling = Tiling.of(shape.dk());
        grid = new Grid(
                Math.ceilDiv(shape.dv(), tiling.columns),
                shape.valueHeads(),
                bucket.sequences(),
                tiling.slices * tiling.columns);
        params = to.params()
                .with(DeltaThread.KEY_HEADS, shape.keyHeads())
                .with(DeltaThread.VALUE_HEADS, shape.valueHeads())
                .with(DeltaThread.DK, shape.dk())
                .with(DeltaThread.DV, shape.dv())
                .with(DeltaThread.HEAD_RUN, shape.tiled() ? 1 : shape.group())
                .with(DeltaThread.CORRECTED, RuleTerms.hasDeltaCorrection(rule))
                .with(DeltaThread.STATE_STRIDE, states.pool().width())
                .with(DeltaThread.STATE_OFFSET, states.offset());
    }

    void fused(Region log, @Nullable StageVariant variant) {
        if (variant == null && to.cuda() != 0 && shape.dk() == TileThread.SIZE && shape.dv() == TileThread.SIZE) {
            tiled(log);
            return;
        }
        params.with(DeltaThread.CHUNK, tiling.tile);
        FloatArray u = pseudoValues(variant == null ? TriangularSolve.RESIDENT : 0);
        FloatArray mask = mask(log);
        Stages stages = new Stages(log, u, mask, variant);
        ancestorMask(stages);
        launch(
                stages,
                Stage.FUSED,
                grid,
                createPackage(
                        "treeDelta",
                        FusedDelta::treeDelta,
                        CONTEXT,
                        params.build(),
                        to.metadata(),
                        to.floats(rows.q()),
                        to.floats(rows.k()),
                        to.floats(rows.v()),
                        to.floats(rows.g()),
                        to.floats(rows.beta()),
                        to.floats(rows.o()),
                        u,
                        mask,
                        to.floats(states),
                        to.halves(states),
                        to.floats(log.pool()),
                        narrow(states),
                        tiling.depth,
                        tiling.slices,
                        tiling.columns,
                        tiling.tile));
    }

    private void tiled(Region log) {
        describe(log);
        FloatArray u = pseudoValues(TileThread.TILE);
        to.launch(
                new Grid(TileThread.SIZE / TileThread.COLUMNS, grid.y(), grid.z(), TileThread.THREADS),
                createPackage(
                        "tiledDelta",
                        TiledDelta::tiledDelta,
                        CONTEXT,
                        params.build(),
                        to.metadata(),
                        to.floats(rows.q()),
                        to.floats(rows.k()),
                        to.floats(rows.v()),
                        to.floats(rows.g()),
                        to.floats(rows.beta()),
                        to.floats(rows.o()),
                        u,
                        to.floats(states),
                        to.halves(states),
                        to.floats(log.pool()),
                        narrow(states)));
    }

    void staged(Region log, @Nullable StageVariant variant) {
        FloatArray u = pseudoValues(0);
        FloatArray mask = mask(log);
        Stages stages = new Stages(log, u, mask, variant);
        ancestorMask(stages);
        IntArray shared = params.build();
        launch(
                stages,
                Stage.PSEUDO_VALUES,
                grid,
                createPackage(
                        "pseudoValues",
                        PseudoValues::pseudoValues,
                        CONTEXT,
                        shared,
                        to.metadata(),
                        to.floats(rows.q()),
                        to.floats(rows.k()),
                        to.floats(rows.v()),
                        to.floats(rows.g()),
                        to.floats(rows.beta()),
                        to.floats(rows.o()),
                        u,
                        mask,
                        to.floats(states),
                        to.halves(states),
                        to.floats(log.pool()),
                        narrow(states),
                        tiling.depth,
                        tiling.slices,
                        tiling.columns,
                        tiling.tile));
        launch(
                stages,
                Stage.SOLVE,
                grid,
                createPackage(
                        "triangularSolve",
                        TriangularSolve::triangularSolve,
                        CONTEXT,
                        shared,
                        to.metadata(),
                        to.floats(rows.g()),
                        to.floats(rows.beta()),
                        to.floats(rows.o()),
                        u,
                        mask,
                        to.floats(log.pool()),
                        tiling.slices,
                        tiling.columns,
                        tiling.tile));
        launch(
                stages,
                Stage.RECONSTRUCTION,
                grid,
                createPackage(
                        "reconstruction",
                        Reconstruction::reconstruction,
                        CONTEXT,
                        shared,
                        to.metadata(),
                        to.floats(rows.k()),
                        to.floats(rows.g()),
                        to.floats(rows.beta()),
                        u,
                        to.floats(states),
                        to.halves(states),
                        to.floats(log.pool()),
                        narrow(states),
                        tiling.depth,
                        tiling.slices,
                        tiling.columns,
                        tiling.tile));
    }

    void snapshots() {
        FloatArray u = pseudoValues(DraftTree.MAX_NODES);
        to.launch(
                grid,
                createPackage(
                        "snapshotDelta",
                        SnapshotDelta::snapshotDelta,
                        CONTEXT,
                        params.build(),
                        to.metadata(),
                        to.floats(rows.q()),
                        to.floats(rows.k()),
                        to.floats(rows.v()),
                        to.floats(rows.g()),
                        to.floats(rows.beta()),
                        to.floats(rows.o()),
                        u,
                        to.floats(states),
                        to.halves(states),
                        narrow(states),
                        tiling.depth,
                        tiling.slices,
                        tiling.columns));
    }

    /** The caller's buffer for all of u, or else scratch for the nodes from {@code spillFrom}. */
    private FloatArray pseudoValues(int spillFrom) {
        Buffer wanted = rows.u();
        params.with(DeltaThread.SPILL_FROM, wanted == null ? spillFrom : 0);
        if (wanted != null) {
            return to.floats(wanted);
        }
        return to.scratch("pseudo-values", bucket.nodes() > spillFrom ? (long) bucket.rows() * shape.valueWidth() : 0);
    }

    private void describe(Region log) {
        if (log.pool().type() != Buffer.Type.F32) {
            throw new IllegalArgumentException("the log must be F32, not " + log.pool());
        }
        params.with(DeltaThread.LOG_STRIDE, log.pool().width()).with(DeltaThread.LOG_OFFSET, log.offset());
    }

    private FloatArray mask(Region log) {
        describe(log);
        int stride = 2 * bucket.nodes();
        long pathsAt = (long) bucket.rows() * shape.valueHeads();
        params.with(DeltaThread.PATHS_AT, pathsAt).with(DeltaThread.PATH_STRIDE, stride);
        return to.scratch("ancestor mask", pathsAt + (long) bucket.rows() * shape.keyHeads() * stride);
    }

    private void ancestorMask(Stages stages) {
        FloatArray mask = stages.mask;
        Region log = stages.log;
        launch(
                stages,
                Stage.ANCESTOR_MASK,
                new Grid(bucket.rows(), shape.keyHeads(), 1, AncestorMask.THREADS),
                createPackage(
                        "ancestorMask",
                        AncestorMask::ancestorMask,
                        CONTEXT,
                        params.build(),
                        to.metadata(),
                        to.floats(rows.q()),
                        to.floats(rows.k()),
                        to.floats(rows.g()),
                        mask,
                        to.floats(log.pool()),
                        tiling.slices * tiling.depth));
    }

    /** Our own kernel for a stage, unless the variant is for that one. */
    private void launch(Stages stages, Stage stage, Grid blocks, TaskPackage own) {
        StageVariant variant = stages.variant;
        if (variant == null || variant.stage() != stage) {
            to.launch(blocks, own);
            return;
        }
        int across = stage == Stage.ANCESTOR_MASK ? blocks.x() : Math.ceilDiv(shape.dv(), variant.columns());
        to.launch(
                new Grid(across, blocks.y(), blocks.z(), variant.threads()),
                variant.name(),
                variant.kernel(),
                List.of(
                        CONTEXT,
                        params.build(),
                        to.metadata(),
                        to.floats(rows.q()),
                        to.floats(rows.k()),
                        to.floats(rows.v()),
                        to.floats(rows.g()),
                        to.floats(rows.beta()),
                        to.floats(rows.o()),
                        stages.u,
                        stages.mask,
                        to.floats(states),
                        to.floats(stages.log.pool())));
    }
}
