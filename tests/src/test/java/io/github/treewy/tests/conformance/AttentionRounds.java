package io.github.treewy.tests.conformance;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Region;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;

/** {@code TreeAttention} beside its fp64 model, on shuffled pages that start full of NaN. */
final class AttentionRounds implements AutoCloseable {
    static final int SEQUENCES = 3;
    static final int NODES = 40;

    final Loaded loaded;
    private final Op.TreeAttention op;
    private final List<Sequence> sequences = new ArrayList<>();
    private final List<Sequence> batch = new ArrayList<>();
    private final int items;

    AttentionRounds(Target target, AttentionShape shape, StateType type, int context, boolean hugePool) {
        int pagesEach = Math.ceilDiv(context + NODES, AttentionShape.PAGE_TOKENS);
        int rows = SEQUENCES * NODES;
        items = SEQUENCES * pagesEach;
        SplittableRandom random = new SplittableRandom(9);
        Region cache = Pools.secondLayer("kv", type, items, shape.pageElements(), hugePool);
        op = new Op.TreeAttention(
                shape,
                Buffer.floats("queryAndGate", rows, (long) shape.heads() * shape.queryStride()),
                Buffer.floats("k", rows, shape.kvWidth()),
                Buffer.floats("v", rows, shape.kvWidth()),
                NodeInputs.gaussian(shape.headDim(), random),
                NodeInputs.gaussian(shape.headDim(), random),
                1e-6f,
                cache,
                Buffer.floats("out", rows, shape.queryWidth()));
        loaded = new Loaded(
                target, new Limits(SEQUENCES, rows, NODES, 0, NODES, 0, items), List.of(cache.pool()), List.of(op));
        Pools.poisonLast(loaded.executable, cache.pool(), items);
        List<Integer> pages = new ArrayList<>(
                IntStream.range(cache.pool().rows() - items, cache.pool().rows())
                        .boxed()
                        .toList());
        Collections.shuffle(pages, random);
        for (int i = 0; i < SEQUENCES; i++) {
            int[] table = pages.stream()
                    .skip((long) i * pagesEach)
                    .limit(pagesEach)
                    .mapToInt(Integer::intValue)
                    .toArray();
            // RoPE must stay exact at the end of a context of 262,144.
            sequences.add(new Sequence(table, i * 130_000));
        }
    }

    Sequence sequence(int index) {
        return sequences.get(index);
    }

    /** Runs what has been added, checks it, and starts a new batch. */
    void play() {
        BatchMetadata metadata = loaded.metadata;
        float[] queryAndGate = loaded.fill(op.queryAndGate(), metadata.rows());
        float[] k = loaded.fill(op.k(), metadata.rows());
        float[] v = loaded.fill(op.v(), metadata.rows());
        loaded.poison(op.out());
        loaded.run();
        double[] expected = Maths.stack(batch.size(), i -> batch.get(i).model.step(metadata, i, queryAndGate, k, v));
        loaded.expect(op.out(), expected, op.cache().pool().type() == Buffer.Type.BF16 ? 2e-2 : 1e-5);
        metadata.clear();
        batch.clear();
    }

    void checkOtherLayer() {
        Pools.checkFirstLayerUntouched(loaded.executable, op.cache(), items);
    }

    @Override
    public void close() {
        loaded.close();
    }

    /** A sequence's pages, and the moves that its next step makes. */
    final class Sequence {
        private final AttentionModel model = new AttentionModel(op);
        private final int[] pages;
        private final int firstPosition;
        private int length;
        private int[] moves = {};

        private Sequence(int[] pages, int firstPosition) {
            this.pages = pages;
            this.firstPosition = firstPosition;
        }

        int length() {
            return length;
        }

        /** Adds a tree to the batch, and commits a node of it for the next. */
        void add(DraftTree tree, int accepted) {
            describe(loaded.metadata.addSequence(tree, firstPosition + length));
            accept(tree, accepted);
        }

        void prefill(int count) {
            add(DraftTree.chain(count), count - 1);
        }

        /** Adds one level of a tree whose higher levels earlier steps wrote, as a drafter does. */
        void addLevel(DraftTree tree, int depth) {
            BatchMetadata metadata = loaded.metadata;
            describe(metadata.addSequence());
            for (int node = 0; node < tree.size(); node++) {
                if (tree.depth(node) == depth) {
                    int row = metadata.addRow(BatchMetadata.NONE, node);
                    metadata.setRow(row, BatchMetadata.POSITION, firstPosition + length + depth);
                    Arrays.stream(tree.path(node)).forEach(ancestor -> metadata.reveal(row, ancestor));
                }
            }
        }

        /** Adds rows that all see each other, in the tail entries from {@code firstTail} on, and commits none. */
        void addBlock(int firstTail, int count) {
            BatchMetadata metadata = loaded.metadata;
            describe(metadata.addSequence());
            for (int i = 0; i < count; i++) {
                int row = metadata.addRow(BatchMetadata.NONE, firstTail + i);
                metadata.setRow(row, BatchMetadata.POSITION, firstPosition + length + i);
                IntStream.range(firstTail, firstTail + count).forEach(entry -> metadata.reveal(row, entry));
            }
        }

        void accept(DraftTree tree, int node) {
            int start = length;
            int[] path = tree.path(node);
            moves = IntStream.range(0, path.length)
                    .filter(depth -> path[depth] != depth)
                    .flatMap(depth -> IntStream.of(start + path[depth], start + depth))
                    .toArray();
            length += path.length;
        }

        private void describe(int sequence) {
            BatchMetadata metadata = loaded.metadata;
            metadata.setSequence(sequence, BatchMetadata.SHARED, length);
            metadata.setList(sequence, BatchMetadata.PAGES_AT, pages, pages.length);
            metadata.setList(sequence, BatchMetadata.MOVES_AT, moves, moves.length);
            metadata.setSequence(sequence, BatchMetadata.MOVE_COUNT, moves.length / 2);
            moves = new int[0];
            batch.add(this);
        }
    }
}
