package io.github.treewy.internal.verify;

import io.github.treewy.Draft;
import io.github.treewy.Round;
import io.github.treewy.Sampling;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Backend.Device;
import io.github.treewy.core.internal.spi.Draw;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.internal.draft.DraftState;
import io.github.treewy.internal.ranks.GroupExecutable;
import io.github.treewy.internal.sample.Distribution;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.sample.Probabilities;
import io.github.treewy.internal.sample.Proposal;
import io.github.treewy.internal.sample.Sampler;
import io.github.treewy.internal.sample.Shortlist;
import io.github.treewy.internal.schedule.SequenceData;

/** Walks a verified tree from its root. Only the rows on the accepted path are ever looked at. */
public final class TreeAcceptor {
    /** The round as a caller sees it. */
    public record Outcome(Draft draft, int[] accepted, int nextToken) implements Round {
        /** The rows to commit: the root, then the accepted nodes. */
        public int[] path() {
            int[] path = new int[accepted.length + 1];
            for (int i = 0; i < accepted.length; i++) {
                path[i + 1] = accepted[i] + 1;
            }
            return path;
        }
    }

    /** Appends a token that was drawn from an output's logits, and says whether to go on. */
    @FunctionalInterface
    public interface Emitter {
        boolean emit(int token, int output);
    }

    private static final int[] NO_TOKENS = {};

    private final ModelRunner target;
    private final Device device;
    private final float[] logits;

    public TreeAcceptor(ModelRunner target, Device device) {
        this.target = target;
        this.device = device;
        logits = new float[target.pools().layout().config().vocabulary()];
    }

    /** Before the step, asks the device to sample a round's rows if it can. The root is output {@code first}. */
    public void prepare(DraftState state, int first) {
        if (!deviceSamples(state)) {
            return;
        }
        DraftTree tree = state.draft().tree();
        for (int row = 0; row <= tree.size(); row++) {
            int position = state.sequence().length() + (row == 0 ? 0 : tree.depth(row - 1) + 1);
            target.sample(first + row, draw(state, row, position));
        }
    }

    private static Draw draw(DraftState state, int row, int position) {
        Sampling sampling = state.sampling();
        Proposal proposal = state.proposal(row);
        return new Draw(
                sampling.temperature(),
                sampling.topK(),
                sampling.topP(),
                sampling.minP(),
                state.noise().stream(position, Noise.Purpose.TARGET),
                proposal == null ? NO_TOKENS : proposal.tokens());
    }

    private boolean deviceSamples(DraftState state) {
        return target.limits().samples() && samplesRawLogits(state);
    }

    /** Penalties need the whole text, and a filter its grammar, which only the host has. */
    private static boolean samplesRawLogits(DraftState state) {
        Sampling sampling = state.sampling();
        return !state.filter().isActive() && !Probabilities.isGreedy(sampling) && !Probabilities.penalises(sampling);
    }

    /**
     * Hands this round's tokens to {@code emit}. The root's logits are output {@code first}.
     */
    public Outcome accept(DraftState state, Emitter emit, Outputs outputs, int first) {
        Draft draft = state.draft();
        int node = -1;
        while (true) {
            int token = nextToken(state, node, outputs, first + node + 1);
            int child = childWith(draft, node, token);
            if (!emit.emit(token, first + node + 1) || child < 0) {
                return new Outcome(draft, draft.tree().path(node), token);
            }
            node = child;
        }
    }

    /** The first child of a node, or of -1, that holds a token; -1 if none does. */
    private static int childWith(Draft draft, int node, int token) {
        for (int child = node + 1; child < draft.size(); child++) {
            if (draft.tree().parent(child) == node && draft.token(child) == token) {
                return child;
            }
        }
        return -1;
    }

    static int best(Outputs outputs, int output, Device device) {
        if (!outputs.isFinite(output)) {
            throw new BadInputException("the model's logits are NaN or infinite on " + named(device)
                    + (device.id().equals("cpu")
                            ? "; its weights are damaged, so download or convert it again"
                            : "; either its weights are damaged or the device is faulty, and `--backend cpu` and"
                                    + " `treewy devices --check` tell which"));
        }
        return outputs.best(output);
    }

    private static String named(Device device) {
        return device.id() + " (" + device.name() + ")";
    }

    /** The sequence holds the node's whole path by now, so penalties and the grammar see exactly that path. */
    private int nextToken(DraftState state, int node, Outputs outputs, int output) {
        SequenceData sequence = state.sequence();
        Sampling sampling = state.sampling();
        int best = best(outputs, output, device);
        boolean greedy = Probabilities.isGreedy(sampling);
        if (greedy && !Probabilities.penalises(sampling) && state.filter().allows(best)) {
            return best;
        }
        if (deviceSamples(state)) {
            Proposal proposal = state.proposal(node + 1);
            return fromShortlist(
                    state, node, outputs.shortlist(output, proposal == null ? 0 : proposal.tokens().length));
        }
        GroupExecutable ranks = samplesRawLogits(state) ? target.ranks() : null;
        if (ranks != null && sampling.topK() == 0 && sampling.topP() == 1) {
            return fromShortlist(state, node, ranks.race(output, draw(state, node + 1, sequence.length())));
        }
        if (ranks != null && sampling.topK() > 0) {
            ranks.readLargest(output, sampling.topK(), logits);
        } else {
            outputs.logits(output, logits);
        }
        Probabilities.penalise(logits, sampling, sequence.tokens(), sequence.promptLength(), sequence.length());
        if (state.filter().isActive()) {
            state.filter().mask(logits);
        }
        if (greedy) {
            return Probabilities.argmax(logits);
        }
        Proposal proposal = state.proposal(node + 1);
        if (proposal == null && !Probabilities.truncates(sampling)) {
            return Sampler.sample(logits, sampling.temperature(), state.noise(), sequence.length());
        }
        Distribution probabilities = Distribution.of(logits, sampling);
        return proposal == null
                ? Sampler.sample(probabilities, state.noise(), sequence.length())
                : amongChildren(probabilities, proposal, state, node);
    }

    private int fromShortlist(DraftState state, int node, Shortlist shortlist) {
        Proposal proposal = state.proposal(node + 1);
        if (!shortlist.isSound(logits.length)) {
            throw new BadInputException("sampling on " + named(device)
                    + " gave no valid token; run `treewy devices --check`, or use `--backend cpu`");
        }
        return proposal == null
                ? shortlist.winner()
                : amongChildren(shortlist.distribution(proposal), proposal, state, node);
    }

    private static int amongChildren(Distribution probabilities, Proposal proposal, DraftState state, int node) {
        return Sampler.sampleAmong(
                probabilities,
                proposal,
                children(state.draft().tree(), node),
                state.noise(),
                state.sequence().length());
    }

    private static int children(DraftTree tree, int node) {
        int count = 0;
        for (int child = node + 1; child < tree.size(); child++) {
            count += tree.parent(child) == node ? 1 : 0;
        }
        return count;
    }

    /** The tokens of a round's rows. */
    public static int[] withRoot(int root, Draft draft) {
        int[] tokens = new int[draft.size() + 1];
        for (int row = 0; row < tokens.length; row++) {
            tokens[row] = row == 0 ? root : draft.token(row - 1);
        }
        return tokens;
    }
}
