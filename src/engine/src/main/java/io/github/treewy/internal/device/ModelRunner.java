package io.github.treewy.internal.device;

import io.github.treewy.core.Activations;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Draw;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.internal.memory.MemoryPool;
import io.github.treewy.internal.memory.SequenceMemory;
import io.github.treewy.internal.ranks.GroupExecutable;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import io.github.treewy.model.internal.stack.LayerStack;
import io.github.treewy.model.internal.stack.Pools;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** One model on a device, with its memory. A step is {@link #begin}, some additions, then one of the run methods. */
public final class ModelRunner implements AutoCloseable {
    private final Pools pools;
    private final LayerStack stack;
    private final Executable executable;
    private final MemoryPool memory;
    private final BatchMetadata metadata;

    /**
     * Where a program's weights come from.
     *
     * @param drafter the file of an MTP head or a block drafter that runs in the same program
     * @param attach adds that file's weights
     */
    public record Source(Checkpoint checkpoint, @Nullable String drafter, UnaryOperator<ModelWeights> attach) {
        public Source(Checkpoint checkpoint) {
            this(checkpoint, null, weights -> weights);
        }
    }

    /**
     * Loads a model on one device, or on all ranks if the choice has a tensor-parallel size.
     *
     * @param owner a runner whose weights this one reads, and which must be closed later
     */
    public static ModelRunner load(
            Source source,
            Pools pools,
            Limits limits,
            LayerStack.Heads heads,
            Activations activations,
            Backends.Choice on,
            @Nullable ModelRunner owner) {
        if (on.options().tensorParallelSize() > 1) {
            GroupExecutable ranks = new GroupExecutable(
                    source.checkpoint,
                    source.drafter,
                    pools,
                    limits,
                    heads,
                    activations,
                    on,
                    owner == null ? null : owner.ranks());
            return new ModelRunner(pools, ranks.stack(), _ -> ranks);
        }
        LayerStack stack =
                LayerStack.of(source.attach.apply(source.checkpoint.weights()), pools, limits, heads, activations);
        return new ModelRunner(
                pools, stack, program -> owner == null ? on.load(program) : on.loadBeside(owner.executable, program));
    }

    /** On one device. */
    public ModelRunner(
            ModelWeights weights,
            Pools pools,
            Limits limits,
            LayerStack.Heads heads,
            Activations activations,
            Backends.Choice on) {
        this(pools, LayerStack.of(weights, pools, limits, heads, activations), on::load);
    }

    private ModelRunner(Pools pools, LayerStack stack, Function<Program, Executable> loader) {
        this.pools = pools;
        this.stack = stack;
        metadata = new BatchMetadata(stack.program().limits());
        executable = loader.apply(stack.program());
        memory = new MemoryPool(pools, executable::copy);
    }

    public Pools pools() {
        return pools;
    }

    public MemoryPool memory() {
        return memory;
    }

    public Limits limits() {
        return metadata.limits();
    }

    /** The matrices that a pass of the target may read. */
    public long weightBytes() {
        long bytes = 0;
        for (Weight weight : stack.target().step().matrices()) {
            bytes += weight.data().byteSize();
        }
        return bytes;
    }

    public Executable executable() {
        return executable;
    }

    /** The ranks among which each row of logits is split; null on one device. */
    public @Nullable GroupExecutable ranks() {
        return executable instanceof GroupExecutable ranks ? ranks : null;
    }

    /** Starts an empty batch. */
    public BatchMetadata begin() {
        metadata.clear();
        return metadata;
    }

    /** Adds the sequence's next {@code count} tokens as a prefill chunk, and returns its first row. */
    public int addPrefill(SequenceMemory sequence, int[] text, int count) {
        int from = sequence.length();
        int first = sequence.addPrefill(metadata, count);
        for (int i = 0; i < count; i++) {
            metadata.setRow(first + i, BatchMetadata.TOKEN, text[from + i]);
        }
        return first;
    }

    /** Adds a tree with a token for each node, and returns its first row. */
    public int addTree(SequenceMemory sequence, DraftTree tree, int[] tokens) {
        int first = sequence.addTree(metadata, tree);
        for (int node = 0; node < tree.size(); node++) {
            metadata.setRow(first + node, BatchMetadata.TOKEN, tokens[node]);
        }
        return first;
    }

    /** Asks for the logits of consecutive rows, and returns the first one's index among the outputs. */
    public int addOutputs(int firstRow, int count) {
        int first = metadata.outputs();
        for (int i = 0; i < count; i++) {
            metadata.addOutput(firstRow + i);
        }
        return first;
    }

    /** Asks the device to sample an output. The limits must allow it. */
    public void sample(int output, Draw draw) {
        metadata.setDraw(output, draw);
    }

    /** Prefills one sequence, in steps of its own, until it holds {@code end} tokens of the text. */
    public void prefill(SequenceMemory sequence, int[] text, int end) {
        while (sequence.length() < end) {
            begin();
            addPrefill(sequence, text, Math.min(limits().nodes(), end - sequence.length()));
            runTarget();
        }
    }

    public Outputs runTarget() {
        return run(stack.target());
    }

    public Outputs runDraft() {
        return run(Objects.requireNonNull(stack.draft()));
    }

    public boolean keepsHiddenStates() {
        return stack.states() != null;
    }

    /** The hidden states that the target's last step kept for some of its rows. */
    public float[][] hiddenStates(int firstRow, int[] rows) {
        Buffer states = Objects.requireNonNull(stack.states());
        int width = states.columns();
        float[] all = new float[(rows[rows.length - 1] + 1) * width];
        executable.read(states, (long) firstRow * width, all);
        return Arrays.stream(rows)
                .mapToObj(row -> Arrays.copyOfRange(all, row * width, (row + 1) * width))
                .toArray(float[][]::new);
    }

    private Outputs run(LayerStack.Pass pass) {
        executable.run(pass.step(), metadata);
        return new Outputs(executable, pass, metadata.outputs());
    }

    @Override
    public void close() {
        executable.close();
    }
}
