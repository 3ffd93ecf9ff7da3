package io.github.treewy.core.internal.rig;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.state.StateTrack;
import java.util.Objects;
import java.util.stream.IntStream;

/**
 * Drives a {@link DeltaSetup} on any back end. A round allocates nothing:
 *
 * <pre>
 * rig.begin();
 * int row = rig.add(sequence, tree);      // for each sequence of the batch, in any order
 * rig.write(row, inputs);                 // or leave the last round's in place
 * rig.run();
 * rig.accept(sequence, tree, node);
 * </pre>
 */
public final class DeltaRig implements AutoCloseable {
    private final DeltaSetup setup;
    private final Op.DeltaRows rows;
    private final Step step;
    private final BatchMetadata metadata;
    private final StateTrack[] tracks;
    private final int[] path;
    private final Executable executable;

    /** Every sequence starts with no history. */
    public DeltaRig(Backends.Choice choice, DeltaSetup setup) {
        this.setup = setup;
        Program program = setup.program();
        rows = setup.rows();
        step = program.steps().getFirst();
        metadata = new BatchMetadata(program.limits());
        path = new int[setup.speculation().height()];
        tracks = new StateTrack[setup.sequences()];
        for (int sequence = 0; sequence < tracks.length; sequence++) {
            restart(sequence);
        }
        executable = choice.load(program);
    }

    public DeltaSetup setup() {
        return setup;
    }

    public Executable executable() {
        return executable;
    }

    /** The batch since {@link #begin}. */
    public BatchMetadata metadata() {
        return metadata;
    }

    /** Forgets a sequence's history, so that its state counts as zero. */
    public void restart(int sequence) {
        int first = sequence * setup.statesEach();
        int[] states = IntStream.range(first, first + setup.statesEach()).toArray();
        tracks[sequence] = StateTrack.of(
                setup.speculation(), states, sequence * setup.speculation().logRows());
    }

    /** Sets one layer's committed state {@code [Hv][dk][dv]}, and drops the nodes that wait. Load every layer. */
    public void load(int sequence, int layer, float[] state) {
        executable.write(setup.states(layer).pool(), stateAt(sequence, layer), state);
        tracks[sequence].loaded();
    }

    /** One layer's stored state, which is the committed one after {@link #flush} or a prefill round. */
    public float[] state(int sequence, int layer) {
        float[] state = new float[setup.shape().stateElements()];
        executable.read(setup.states(layer).pool(), stateAt(sequence, layer), state);
        return state;
    }

    private long stateAt(int sequence, int layer) {
        return setup.states(layer).at(tracks[sequence].state());
    }

    /** Starts a batch. */
    public void begin() {
        metadata.clear();
    }

    /** Adds a tree to verify, and returns the row of its first node. An empty tree only commits. */
    public int add(int sequence, DraftTree tree) {
        return add(sequence, tree, false);
    }

    /**
     * The same, but with {@code prefill} the tree is a chain that is already accepted, and no {@link #accept} follows.
     */
    public int add(int sequence, DraftTree tree, boolean prefill) {
        int firstRow = metadata.rows();
        tracks[sequence].describe(metadata, metadata.addSequence(tree, 0), prefill);
        return firstRow;
    }

    public void write(int firstRow, NodeInputs inputs) {
        write(rows.q(), firstRow, inputs.q());
        write(rows.k(), firstRow, inputs.k());
        write(rows.v(), firstRow, inputs.v());
        write(rows.g(), firstRow, inputs.g());
        write(rows.beta(), firstRow, inputs.beta());
    }

    private void write(Buffer buffer, int firstRow, float[] values) {
        executable.write(buffer, firstRow * buffer.width(), values);
    }

    public void run() {
        executable.run(step, metadata);
    }

    /** The last layer's o, {@code [count][Hv][dv]}. */
    public float[] outputs(int firstRow, int count) {
        return read(rows.o(), firstRow, count);
    }

    /** The last layer's u, if the setup asks for it. */
    public float[] pseudoValues(int firstRow, int count) {
        return read(Objects.requireNonNull(rows.u(), "the setup has no pseudo-values"), firstRow, count);
    }

    private float[] read(Buffer buffer, int firstRow, int count) {
        float[] values = new float[count * buffer.columns()];
        executable.read(buffer, firstRow * buffer.width(), values);
        return values;
    }

    /** Commits a node of the tree just run, or none with -1. The next round does the arithmetic. */
    public void accept(int sequence, DraftTree tree, int node) {
        for (int at = node; at >= 0; at = tree.parent(at)) {
            path[tree.depth(at)] = at;
        }
        tracks[sequence].accept(path, node < 0 ? 0 : tree.depth(node) + 1);
    }

    /** Runs a batch with no rows, which brings every stored state up to its accepted node. */
    public void flush() {
        begin();
        for (StateTrack track : tracks) {
            track.describe(metadata, metadata.addSequence(), false);
        }
        run();
    }

    @Override
    public void close() {
        executable.close();
    }
}
