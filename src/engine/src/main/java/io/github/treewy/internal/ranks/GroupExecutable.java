package io.github.treewy.internal.ranks;

import io.github.treewy.core.Activations;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Draw;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.internal.sample.Shortlist;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.stack.DraftVocabulary;
import io.github.treewy.model.internal.stack.LayerStack;
import io.github.treewy.model.internal.stack.Pools;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * All ranks' programs as one, on rank 0. Its {@link #stack} has passes over the whole vocabulary, so the engine need not
 * know of the ranks. Any other buffer is read from rank 0, whose residual stream is every rank's.
 */
public final class GroupExecutable implements Executable {
    private final RankGroup group;
    private final int id;
    private final RankModel own;
    private final List<LayerStack.Pass> passes = new ArrayList<>();
    private final List<Candidates> candidates = new ArrayList<>();
    private final MetadataChanges changes;
    private final ByteBuffer runMessage;
    private final int runArguments;
    private boolean closed;

    /**
     * Loads a model on every rank.
     *
     * @param drafter the file of an MTP head or a block drafter
     * @param owner an executable whose weights this one reads
     */
    public GroupExecutable(
            Checkpoint checkpoint,
            @Nullable String drafter,
            Pools pools,
            Limits limits,
            LayerStack.Heads heads,
            Activations activations,
            Backends.Choice choice,
            @Nullable GroupExecutable owner) {
        group = RankGroup.led(choice.options().tensorParallelSize());
        id = group.nextModel();
        LoadOrder order = new LoadOrder(
                checkpoint
                        .location()
                        .orElseThrow(() ->
                                new BadInputException(checkpoint.name() + " has no files that other ranks could open")),
                drafter,
                owner == null ? -1 : owner.id,
                LoadOrder.sizesOf(pools.layout().config()),
                LoadOrder.Memory.of(pools),
                limits,
                heads,
                activations,
                LoadOrder.Device.of(choice));
        own = load(order, choice, owner == null ? null : owner.own);
        addPass(own.stack.target(), DraftVocabulary.whole(checkpoint.config().vocabulary()), heads.targetCandidates());
        if (own.stack.draft() != null) {
            addPass(own.stack.draft(), heads.draftVocabulary(), heads.draftCandidates());
        }
        changes = new MetadataChanges(limits);
        runMessage = Command.RUN.on(id, Integer.BYTES + changes.mostBytes());
        runArguments = runMessage.position();
    }

    private RankModel load(LoadOrder order, Backends.Choice choice, @Nullable RankModel owner) {
        List<BadInputException> problems = new ArrayList<>();
        Optional<RankModel> model = group.command(order.message(id), () -> {
            Optional<RankModel> loaded = Optional.empty();
            try {
                loaded = Optional.of(new RankModel(group, order, choice, owner));
            } catch (BadInputException e) {
                problems.add(e);
            }
            List<ByteBuffer> replies = group.gather(Command.bytes(0));
            for (int rank = 1; rank < replies.size(); rank++) {
                if (replies.get(rank).hasRemaining()) {
                    problems.add(new BadInputException(
                            BadInputException.Kind.BACKEND_UNAVAILABLE,
                            "rank " + rank + ": " + StandardCharsets.UTF_8.decode(replies.get(rank))));
                }
            }
            return loaded;
        });
        if (!problems.isEmpty()) {
            model.ifPresent(RankModel::close);
            group.command(Command.CLOSE.on(id, 0), () -> true);
            throw problems.getFirst();
        }
        return model.orElseThrow();
    }

    private void addPass(LayerStack.Pass part, DraftVocabulary vocabulary, int wanted) {
        String name = "merged " + part.step().name();
        int outputs = part.logits().rows();
        int kept = Math.min(wanted, vocabulary.size());
        passes.add(new LayerStack.Pass(
                part.step(),
                Buffer.floats(name + " logits", outputs, vocabulary.size()),
                new Buffer(name + " ids", Buffer.Type.I32, outputs, kept),
                Buffer.floats(name + " scores", outputs, kept),
                vocabulary));
        candidates.add(new Candidates(outputs, kept));
    }

    public LayerStack stack() {
        return new LayerStack(
                own.stack.program(),
                passes.getFirst(),
                passes.size() > 1 ? passes.getLast() : null,
                own.stack.states());
    }

    /** The pass of which something is true, or -1. */
    private int pass(Predicate<LayerStack.Pass> test) {
        for (int pass = 0; pass < passes.size(); pass++) {
            if (test.test(passes.get(pass))) {
                return pass;
            }
        }
        return -1;
    }

    @Override
    public void run(Step step, BatchMetadata metadata) {
        int pass = pass(it -> it.step().name().equals(step.name()));
        changes.write(metadata, runMessage.clear().position(runArguments).putInt(pass));
        List<ByteBuffer> replies = group.command(runMessage, () -> own.run(pass, metadata));
        candidates.get(pass).merge(replies, metadata.outputs());
    }

    @Override
    public void copy(Buffer pool, long from, long to, long count) {
        ByteBuffer message = Command.COPY.on(id, Integer.BYTES + 3 * Long.BYTES);
        message.putInt(own.stack.program().pools().indexOf(pool))
                .putLong(from)
                .putLong(to)
                .putLong(count);
        group.command(message, () -> {
            own.executable.copy(pool, from, to, count);
            return true;
        });
    }

    @Override
    public void read(Buffer buffer, long offset, int[] into) {
        System.arraycopy(candidates.get(pass(it -> it.ids().equals(buffer))).ids, (int) offset, into, 0, into.length);
    }

    /** Logits are read a whole row at a time. */
    @Override
    public void read(Buffer buffer, long offset, float[] into) {
        int pass = pass(it -> it.scores().equals(buffer) || it.logits().equals(buffer));
        if (pass < 0) {
            own.executable.read(buffer, offset, into);
        } else if (passes.get(pass).scores().equals(buffer)) {
            System.arraycopy(candidates.get(pass).logProbabilities, (int) offset, into, 0, into.length);
        } else if (offset % buffer.width() == 0 && into.length == buffer.width()) {
            RowParts.joinAll(ask(Command.ROW, pass, (int) (offset / buffer.width()), Command.bytes(0)), into);
        } else {
            throw new IllegalArgumentException("the ranks' logits are read by whole rows");
        }
    }

    /** A row of the target's logits as far as top-k needs it: tokens that are not among any rank's k largest get -infinity. */
    public void readLargest(int output, int k, float[] row) {
        RowParts.joinLargest(
                ask(Command.LARGEST, 0, output, Command.bytes(Integer.BYTES).putInt(k)), row);
    }

    /** Samples a finite row of the target's where its parts lie. The draw may cut by min-p alone. */
    public Shortlist race(int output, Draw draw) {
        ByteBuffer arguments = RowParts.raceArguments(draw, candidates.getFirst().largest[output]);
        return RowParts.joinRace(ask(Command.RACE, 0, output, arguments), draw);
    }

    private List<ByteBuffer> ask(Command question, int pass, int output, ByteBuffer arguments) {
        ByteBuffer message = question.on(id, 2 * Integer.BYTES + arguments.position());
        int first = message.position();
        message.putInt(pass).putInt(output).put(arguments.flip());
        return group.command(message, () -> own.ask(question, message.position(first)));
    }

    @Override
    public void write(Buffer buffer, long offset, float[] values) {
        throw new UnsupportedOperationException("no round of a model writes a buffer from the host");
    }

    /** On rank 0, whose share is the largest. */
    @Override
    public long allocatedBytes(Buffer buffer) {
        return own.executable.allocatedBytes(buffer);
    }

    @Override
    public long allocatedBytes() {
        return own.executable.allocatedBytes();
    }

    @Override
    public void close() {
        if (closed) {
            return;
        }
        closed = true;
        try (own) {
            if (group.isUsable()) {
                group.command(Command.CLOSE.on(id, 0), () -> true);
            }
        }
    }
}
