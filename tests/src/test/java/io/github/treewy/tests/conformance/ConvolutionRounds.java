package io.github.treewy.tests.conformance;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.core.internal.state.WindowTrack;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;

/** {@code TreeConvolution} beside a plain causal convolution over each node's whole history. */
final class ConvolutionRounds implements AutoCloseable {
    static final int SEQUENCES = 3;
    static final int NODES = 22;

    final Loaded loaded;
    private final Op.TreeConvolution op;
    private final int taps;
    private final int items;
    private final List<WindowTrack> tracks = new ArrayList<>();
    private final List<List<double[]>> histories = new ArrayList<>();

    /** One sequence's part in a round. A prefill tree is a chain, accepted whole. */
    record Turn(int sequence, DraftTree tree, int accepted, boolean prefill) {}

    ConvolutionRounds(Target target, DeltaShape shape, int taps, boolean hugePool) {
        this.taps = taps;
        Speculation speculation = new Speculation(CommitStrategy.RECONSTRUCT, NODES, NODES);
        int rows = SEQUENCES * NODES;
        items = SEQUENCES * speculation.windowRows(taps);
        Region windows = Pools.secondLayer("windows", StateType.F32, items, shape.channels(), hugePool);
        op = new Op.TreeConvolution(
                shape,
                Buffer.floats("in", rows, shape.channels()),
                NodeInputs.gaussian(shape.channels() * (taps + 1), new SplittableRandom(8)),
                windows,
                Buffer.floats("q", rows, shape.keyWidth()),
                Buffer.floats("k", rows, shape.keyWidth()),
                Buffer.floats("v", rows, shape.valueWidth()));
        loaded = new Loaded(
                target, new Limits(SEQUENCES, rows, NODES, 0, 0, taps, 0), List.of(windows.pool()), List.of(op));
        Pools.poisonLast(loaded.executable, windows.pool(), items);
        for (int sequence = 0; sequence < SEQUENCES; sequence++) {
            tracks.add(new WindowTrack(speculation, taps, windows.pool().rows() - (sequence + 1) * items / SEQUENCES));
            histories.add(new ArrayList<>());
        }
    }

    static Turn prefill(int sequence, int length) {
        return new Turn(sequence, DraftTree.chain(length), length - 1, true);
    }

    void play(Turn... turns) {
        BatchMetadata metadata = loaded.metadata;
        metadata.clear();
        for (Turn turn : turns) {
            tracks.get(turn.sequence()).describe(metadata, metadata.addSequence(turn.tree(), 0), turn.prefill());
        }
        float[] in = loaded.fill(op.in(), metadata.rows());
        loaded.poison(op.q(), op.k(), op.v());
        loaded.run();

        List<double[]> mixed = new ArrayList<>();
        for (Turn turn : turns) {
            int firstRow = mixed.size();
            for (int node = 0; node < turn.tree().size(); node++) {
                mixed.add(convolve(history(turn, node, in, firstRow)));
            }
            histories.set(turn.sequence(), history(turn, turn.accepted(), in, firstRow));
            if (!turn.prefill()) {
                int[] path = turn.tree().path(turn.accepted());
                tracks.get(turn.sequence()).accept(path, path.length);
            }
        }
        DeltaShape shape = op.shape();
        loaded.expect(
                op.q(), Maths.stack(mixed.size(), row -> heads(mixed.get(row), 0, 1 / Math.sqrt(shape.dk()))), 2e-6);
        loaded.expect(op.k(), Maths.stack(mixed.size(), row -> heads(mixed.get(row), shape.keyWidth(), 1)), 2e-6);
        loaded.expect(
                op.v(),
                Maths.stack(
                        mixed.size(),
                        row -> Arrays.copyOfRange(mixed.get(row), 2 * shape.keyWidth(), shape.channels())),
                2e-6);
    }

    void checkOtherLayer() {
        Pools.checkFirstLayerUntouched(loaded.executable, op.windows(), items);
    }

    private List<double[]> history(Turn turn, int node, float[] in, int firstRow) {
        List<double[]> history = new ArrayList<>(histories.get(turn.sequence()));
        for (int at : turn.tree().path(node)) {
            history.add(Maths.row(in, firstRow + at, op.shape().channels()));
        }
        return history;
    }

    private double[] convolve(List<double[]> history) {
        return Maths.tabulate(op.shape().channels(), channel -> {
            double sum = 0;
            for (int back = 0; back <= taps && back < history.size(); back++) {
                sum += op.weights()[channel * (taps + 1) + taps - back]
                        * history.get(history.size() - 1 - back)[channel];
            }
            return Maths.silu(sum);
        });
    }

    private double[] heads(double[] mixed, int from, double scale) {
        int dk = op.shape().dk();
        return Maths.stack(op.shape().keyHeads(), head -> {
            double[] x = Arrays.copyOfRange(mixed, from + head * dk, from + head * dk + dk);
            double factor = scale / Math.sqrt(Maths.dot(x, x) + 1e-6);
            return Maths.tabulate(dk, i -> x[i] * factor);
        });
    }

    @Override
    public void close() {
        loaded.close();
    }
}
